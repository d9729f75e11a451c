// SPDX-License-Identifier: GPL-2.0-or-later
#include <linmimd/mimd_law.h>

#include <algorithm>
#include <cmath>

#include "model/input_error.h"
#include "model/notices.h"
#include "sim/guarantee.h"
#include "sim/models.h"
#include "sim/recorder.h"

namespace linmimd::sim {
namespace {

constexpr double kMostSlots = 1e8;

// A round is the shortest link's round trip, but no less than a sixteenth of the longest path's.
Seconds round_of(const Scenario& scenario) {
    Seconds shortest = scenario.duration;
    Seconds longest{0.016};
    for (const Flow& flow : scenario.flows) {
        longest = std::max(longest, scenario.round_trip(flow));
        for (const Hop hop : flow.path) {
            shortest = std::min(shortest, 2 * scenario.link(hop).delay);
        }
    }
    return std::max(shortest, longest / 16);
}

// What was sent in round t stays in slot t mod (τ + 1) until it is answered, and what is then sent
// takes its place. That is the protocol's recurrence, Figure 1.
struct Path {
    struct Slot {
        __u64 sent = 0;
        double left = 0;  // what has not been lost so far
    };
    struct Passage {
        std::size_t link;
        long after;  // rounds
    };
    Slot& slot(long round) {
        return slots[static_cast<std::size_t>(round + 64 * std::ssize(slots)) % slots.size()];
    }

    mimd_law law{};
    long first = 0;
    long end = 0;
    double loss_weight = 1;
    double most = 1e9;
    std::vector<Passage> passages{};
    std::vector<Slot> slots{};
    PaperFlow terms{};
};

class Paper {
public:
    Paper(const Scenario& scenario, const Settings& settings)
        : scenario_(scenario),
          settings_(settings),
          recorder_(scenario, round_of(scenario)),
          hops_(scenario.loaded_hops()) {
        std::vector<double> crowds(scenario.hop_count());
        for (const Flow& flow : scenario.flows) {
            if (flow.cc != "linmimd" || flow.is_udp() || flow.size > 0) {
                throw InputError("the paper's model has only linmimd flows that always have data");
            }
            for (const Hop hop : flow.path) {
                ++crowds[hop];
            }
        }
        if (std::ranges::any_of(scenario.links,
                                [](const Link& link) { return link.queue != "fifo"; })) {
            throw InputError("the paper's model has no queues to choose from");
        }
        for (const Flow& flow : scenario.flows) {
            add_path(flow, crowds);
        }
    }

    Run run() {
        for (long round = 0; round < recorder_.steps(); ++round) {
            note_progress("the paper's model", round * recorder_.step() / scenario_.duration);
            send(round);
            lose(round);
            receive(round);
            recorder_.end_step();
        }
        Run result = recorder_.finish();
        std::vector<PaperFlow> terms;
        std::ranges::transform(paths_, std::back_inserter(terms), &Path::terms);
        add_lemma4(result, scenario_, settings_, terms, recorder_.whole_run_value(),
                   recorder_.step());
        return result;
    }

private:
    [[nodiscard]] double capacity(Hop hop, Seconds time) const {
        return scenario_.policed_rate_at(hop, time).bytes_per_second() * recorder_.step().count() /
               kFrameBytes;
    }

    void add_path(const Flow& flow, const std::vector<double>& crowds) {
        const Seconds round = recorder_.step();
        Path& path = paths_.emplace_back();
        path.law = mimd_law_make(static_cast<__u32>(settings_.epsilon_ppm),
                                 static_cast<__u32>(settings_.beta_ppm), val_to_ppm(flow.val));
        path.first = std::lround(flow.start / round);
        path.end = std::lround(flow.stop / round);
        long delay = 0;
        double share = INFINITY;
        // Each link takes at least a round, so that what enters one never depends on that round's
        // losses.
        for (const Hop hop : flow.path) {
            path.passages.push_back(
                {static_cast<std::size_t>(std::ranges::lower_bound(hops_, hop) - hops_.begin()),
                 delay});
            delay += std::max(1L, std::lround(2 * scenario_.link(hop).delay / round));
            share = std::min(share, capacity(hop, flow.start) / crowds[hop]);
        }
        if ((slots_ += static_cast<double>(delay)) > kMostSlots) {
            throw InputError("the scenario is too large for the paper's model");
        }
        path.slots.resize(delay);
        const double packets = round.count() / 8 / kFrameBytes;  // in a round, at 1 bit/s
        path.loss_weight = flow.loss_weight;
        path.most = flow.maximum > Rate{}
                        ? std::min(flow.maximum.bits_per_second * packets, path.most)
                        : path.most;
        unfair_ = unfair_ || flow.loss_weight != 1;
        // The paper leaves the first rate open. The usual one is half an equal share of the
        // tightest link.
        const double first =
            flow.start_rate > Rate{} ? flow.start_rate.bits_per_second * packets : share / 2;
        path.terms = {
            static_cast<double>(std::min(path.end, recorder_.steps() - delay + 1) - path.first),
            static_cast<double>(delay - 1), std::clamp(first, 1e-6, 1e8), 0};
        path.terms.rounds = std::max(path.terms.rounds, 1.0);
    }

    void send(long round) {
        for (Path& path : paths_) {
            Path::Slot& slot = path.slot(round);
            if (round < path.first || round >= path.end) {
                slot.sent = 0;
            } else if (slot.sent == 0) {
                slot.sent = static_cast<__u64>(path.terms.first_rate * FX_ONE);
            } else {
                const double lsr =
                    std::clamp(1 - slot.left * FX_ONE / static_cast<double>(slot.sent), 0.0, 1.0);
                slot.sent = mimd_apply(
                    slot.sent,
                    mimd_law_change(path.law, slot.sent, static_cast<__u32>(lsr * FX_ONE)), 1);
            }
            slot.sent = std::min(slot.sent, static_cast<__u64>(path.most * FX_ONE));
            slot.left = static_cast<double>(slot.sent) / FX_ONE;
        }
    }

    void lose(long round) {
        passed_.assign(hops_.size(), 0);
        for (Path& path : paths_) {
            for (const auto& [link, after] : path.passages) {
                passed_[link] += path.slot(round - after).left;
            }
        }
        for (std::size_t i = 0; i < hops_.size(); ++i) {
            const double survival = is_forward(hops_[i]) ? 1 - scenario_.link(hops_[i]).loss : 1;
            const double into = passed_[i] * survival;
            const double lost = std::max(
                into - capacity(hops_[i], (static_cast<double>(round) + 0.5) * recorder_.step()),
                0.0);
            passed_[i] = lost > 0 ? survival * (1 - lost / into) : survival;
            recorder_.note_link(i, 0, lost);
        }
        if (unfair_) {
            lose_unfairly(round);
            return;
        }
        for (Path& path : paths_) {
            for (const auto& [link, after] : path.passages) {
                path.slot(round - after).left *= passed_[link];
            }
        }
    }

    // A link passes as much in all, but exp(−weight × t) of each path. Newton's method finds t.
    void lose_unfairly(long round) {
        constexpr int kSteps = 12;
        std::vector<std::vector<std::pair<double*, double>>> through(hops_.size());
        for (Path& path : paths_) {
            for (const auto& [link, after] : path.passages) {
                through[link].emplace_back(&path.slot(round - after).left, path.loss_weight);
            }
        }
        for (std::size_t link = 0; link < hops_.size(); ++link) {
            double wanted = 0;
            for (const auto& [left, weight] : through[link]) {
                wanted += *left * passed_[link];
            }
            double t = 0;
            for (int step = 0; step < kSteps && passed_[link] < 1 && wanted > 0; ++step) {
                double total = 0;
                double slope = 0;
                for (const auto& [left, weight] : through[link]) {
                    total += *left * std::exp(-weight * t);
                    slope += *left * std::exp(-weight * t) * weight;
                }
                t += std::log(total / wanted) * total / slope;
            }
            for (const auto& [left, weight] : through[link]) {
                *left *= wanted > 0 ? std::exp(-weight * t) : 0;
            }
        }
    }

    void receive(long round) {
        for (std::size_t i = 0; i < paths_.size(); ++i) {
            const Path::Slot& slot = paths_[i].slot(round + 1);
            recorder_.flows()[i].delivered += slot.left;
            recorder_.flows()[i].lost += static_cast<double>(slot.sent) / FX_ONE - slot.left;
            paths_[i].terms.most_received = std::max(paths_[i].terms.most_received, slot.left);
        }
    }

    const Scenario& scenario_;
    const Settings& settings_;
    Recorder recorder_;
    std::vector<Hop> hops_;
    std::vector<Path> paths_;
    std::vector<double> passed_;
    double slots_ = 0;
    bool unfair_ = false;
};

}  // namespace

Run simulate_paper(const Scenario& scenario, const Settings& settings) {
    return Paper(scenario, settings).run();
}

}  // namespace linmimd::sim
