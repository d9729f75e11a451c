// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <algorithm>
#include <functional>
#include <list>
#include <random>

#include "team/member.h"

namespace linmimd::test {

// A team whose members talk to a real store. Their traffic and their time are modelled.
class Fleet {
public:
    struct Host {
        team::Member member;
        Rate demand;
        std::size_t way = 0;
        bool is_cut_off = false;
        Terms terms;
        Rate rate{};
        std::optional<team::Store> store{};
    };

    Fleet(std::string url, const Terms& terms) : url_(std::move(url)), terms_(terms) {}

    Host& add(double mbps) {
        return hosts.emplace_back(Host{.member = {"t", std::to_string(++count_)},
                                       .demand = Rate::from_mbps(mbps),
                                       .terms = team::first_terms(terms_)});
    }
    void remove_first() {
        team::Store({url_}).ask(hosts.front().member.leave());
        hosts.pop_front();
    }
    // Returns the total of the last period, in Mbit/s.
    double run(Seconds time) {
        for (const Seconds end = now_ + time; now_ < end; now_ += team::kPeriod) {
            std::vector<Host*> order;
            std::ranges::transform(hosts, std::back_inserter(order),
                                   [](Host& host) { return &host; });
            std::ranges::shuffle(order, random_);
            for (Host* host : order) {
                exchange(*host);
            }
            network();
            totals.push_back(0);
            for (const Host& host : hosts) {
                totals.back() += host.rate.mbps();
            }
        }
        return totals.back();
    }
    // The most that the team has had over any ten seconds.
    [[nodiscard]] double peak() const {
        constexpr std::size_t kPeriods = 20;
        double most = 0;
        double sum = 0;
        for (std::size_t i = 0; i < totals.size(); ++i) {
            sum += totals[i] - (i >= kPeriods ? totals[i - kPeriods] : 0);
            most = std::max(most, sum / kPeriods);
        }
        return most;
    }

    std::list<Host> hosts;
    std::vector<double> totals;
    int failures = 0;
    // Sets each host's rate from its terms.
    std::function<void()> network = [this] {
        for (Host& host : hosts) {
            host.rate = std::min(host.demand, host.terms.max);
        }
    };

private:
    void exchange(Host& host) {
        team::Member::Traffic traffic{.is_hungry = host.rate < host.demand};
        traffic.rate.at(host.way) = host.rate;
        const auto commands = host.member.report(traffic, terms_, now_);
        try {
            if (!host.is_cut_off) {
                if (!host.store) {
                    host.store.emplace(team::StoreOptions{url_});
                }
                host.member.hear(host.store->ask(commands), terms_, now_);
            }
        } catch (const std::runtime_error&) {
            host.store.reset();
            ++failures;
        }
        host.terms = host.member.terms(terms_, now_).value_or(host.terms);
    }

    std::string url_;
    Terms terms_;
    Seconds now_{};
    int count_ = 0;
    std::mt19937 random_{1};
};

}  // namespace linmimd::test
