// SPDX-License-Identifier: GPL-2.0-or-later
// The figures that the project sets targets for.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "bench/tables.h"
#include "report/table.h"

namespace linmimd::bench {
namespace {

// From `time`, or its real start if that is later, until a flow reaches this share of its optimum,
// and holds it on average for ten round trips. Less would count the burst that arrives when a loss
// is mended.
Measure round_trips_to_reach(const Scenario& scenario, std::size_t flow, Seconds time,
                             double share) {
    return [=, base = scenario.round_trip(scenario.flows[flow]).count()](const Run& run) {
        const Seconds start = std::max(time, Seconds(run.flows[flow].start_s));
        const std::vector<double>& rates = run.flows[flow].series_mbps;
        const long points = std::max(1L, std::lround(10 * base / run.interval_s));
        for (long i = std::lround(start.count() / run.interval_s); i + points <= std::ssize(rates);
             ++i) {
            const double mean = std::reduce(rates.begin() + i, rates.begin() + i + points) /
                                static_cast<double>(points);
            const double optimum = run.flows[flow].optimum_series_mbps[i];
            if (optimum > 0 && std::min(rates[i], mean) >= share * optimum) {
                return (static_cast<double>(i + 1) * run.interval_s - start.count()) / base;
            }
        }
        return HUGE_VAL;
    };
}

double median_completion_ms(const Run& run) {
    std::vector<double> times;
    for (auto flow = run.flows.begin() + 1; flow != run.flows.end(); ++flow) {
        times.push_back(flow->completion_s > 0 ? flow->completion_s * 1e3 : INFINITY);
    }
    return median(times);
}

class Targets {
public:
    Targets(const std::vector<Case>& suite, const Store& store, const std::vector<Sender>& senders)
        : suite_(suite), store_(store), senders_(senders) {
        for (const Sender& sender : senders_) {
            rows_[0].push_back(sender.name);
        }
    }

    [[nodiscard]] const Case& find(const std::string& name) const {
        return *std::ranges::find(suite_, name,
                                  [](const Case& entry) { return entry.scenario.name; });
    }
    [[nodiscard]] const Scenario& scenario(const std::string& name) const {
        return find(name).scenario;
    }

    void add(const std::string& title, const std::string& name, const Measure& measure,
             int decimals) {
        rows_.push_back({name + ": " + title});
        for (const Sender& sender : senders_) {
            rows_.back().push_back(
                figure(runs_of(store_, find(name), sender.name), measure, decimals));
        }
    }

    // A sender gets a figure only once it has run on every network.
    void add_networks(const std::string& title, const std::string& group) {
        rows_.push_back({title + ": median, worst % of optimum"});
        for (const Sender& sender : senders_) {
            const std::vector<double> all = shares(group, sender);
            rows_.back().push_back(
                all.empty() ? ""
                            : fmt::format("{:.1f}, {:.1f}", median(all), std::ranges::min(all)));
        }
    }

    [[nodiscard]] std::vector<double> shares(const std::string& group, const Sender& sender) const {
        std::vector<double> all;
        for (const Case& entry : suite_) {
            if (entry.group == group) {
                const std::vector<Run> runs = runs_of(store_, entry, sender.name);
                if (runs.empty()) {
                    return {};
                }
                for (const Run& run : runs) {
                    all.push_back(percent_of_optimum(run));
                }
            }
        }
        return all;
    }

    [[nodiscard]] std::string table() const { return markdown_table(rows_); }

private:
    const std::vector<Case>& suite_;
    const Store& store_;
    const std::vector<Sender>& senders_;
    Rows rows_{{"Measure"}};
};

std::string everyday_table(const std::vector<Case>& suite, const Store& store) {
    const auto name_of = [](const Case& entry) { return entry.scenario.name; };
    Targets targets(suite, store,
                    std::ranges::find(suite, "backup-beside-cubic", name_of)->senders);
    for (const char* name : {"tie", "far-near-tie"}) {
        targets.add("the smaller flow's part, %", name, smaller_part, 1);
    }
    for (const char* name : {"newcomer", "urgent", "urgent-alone"}) {
        targets.add(
            "mean time of a transfer, ms", name,
            [](const Run& run) {
                return run.transfers.at(0).unfinished > 0 ? HUGE_VAL
                                                          : run.transfers[0].completion_ms.mean;
            },
            0);
    }
    for (const char* name : {"backup-beside-cubic", "equal-beside-cubic"}) {
        targets.add("% of the link that CUBIC keeps", name,
                    share_of_link(targets.scenario(name), 1), 1);
    }
    for (const char* name : {"small-values", "cheap-crowd", "six-hops"}) {
        targets.add("% of optimum", name, percent_of_optimum, 1);
    }
    return targets.table();
}

}  // namespace

std::string target_tables(const std::vector<Case>& suite, const Store& store) {
    Targets targets(suite, store, core_senders());
    targets.add_networks("Three networks of 10 Mbit/s", "thin-networks");
    targets.add_networks("Three backbones of 10 Mbit/s", "backbones");

    for (const char* name : {"wan-1g", "rack-10g", "many-flows"}) {
        targets.add("% retransmitted", name, percent_retransmitted, 2);
        targets.add("mean queue, ms", name, mean_queue_ms, 2);
    }
    const auto add_turn = [&](const char* title, const std::string& name, std::size_t flow,
                              Seconds start, double share) {
        targets.add(title, name, round_trips_to_reach(targets.scenario(name), flow, start, share),
                    0);
    };
    add_turn("round trips to 90%", "lone-start", 0, Seconds(0), 0.9);
    for (const char* name : {"turn-round", "turn-round-1g"}) {
        const Flow& urgent = targets.scenario(name).flows[1];
        add_turn("round trips to take 80%", name, 1, urgent.start, 0.8);
        add_turn("round trips to have 90% back", name, 0, urgent.stop, 0.9);
    }
    add_turn("round trips to 90%", "refill", 0, targets.scenario("refill").links[0].steps[0].at,
             0.9);
    targets.add("median completion, ms", "short-flows", median_completion_ms, 0);
    for (const char* name : {"equal-values", "ties-1g"}) {
        targets.add("Jain index", name, &Run::jain_index, 2);
    }
    targets.add(
        "% left to CUBIC", "beside-cubic",
        [](const Run& run) { return 100 * run.flows[0].goodput_mbps / run.optimum_mbps; }, 1);

    return fmt::format(
        "## Summary\n\nThe guests ran Linux {} and {}.\n\n{}\n## Everyday traffic\n\n{}",
        store.release(lab::Engine::kUml), store.release(lab::Engine::kQemu), targets.table(),
        everyday_table(suite, store));
}

}  // namespace linmimd::bench
