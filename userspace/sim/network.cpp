// SPDX-License-Identifier: GPL-2.0-or-later
#include <algorithm>
#include <cmath>
#include <span>

#include "model/input_error.h"
#include "model/notices.h"
#include "sim/guarantee.h"
#include "sim/models.h"
#include "sim/queue.h"
#include "sim/recorder.h"
#include "sim/sender.h"

namespace linmimd::sim {
namespace {

Start start_of(const Flow& flow, Seconds round_trip, std::uint64_t seed) {
    if (flow.loss_weight != 1) {
        throw InputError("a flow's loss_weight needs --model paper");
    }
    Start start{.val = flow.val, .seed = seed};
    if (flow.start_rate > Rate{}) {
        start.window =
            std::max(flow.start_rate.bytes_per_second() * round_trip.count() / kFrameBytes, 1.0);
        start.quick = false;
    }
    return start;
}

class Network {
public:
    Network(const Scenario& scenario, const Settings& settings, std::uint64_t seed,
            Seconds coarse_step)
        : scenario_(scenario),
          settings_(settings),
          least_base_(std::max(Seconds(1e-5), coarse_step)),
          recorder_(scenario, coarse_step > Seconds(0) ? coarse_step : longest_step(scenario)) {
        const std::vector<Hop> hops = scenario.loaded_hops();
        std::vector<std::pair<Seconds, int>> round_trips(hops.size());
        flows_.reserve(scenario.flows.size());
        std::vector<std::shared_ptr<MeteredJob>> jobs;
        jobs.reserve(scenario.jobs.size());
        for (const JobSpec& job : scenario.jobs) {
            jobs.push_back(std::make_shared<MeteredJob>(job.terms()));
        }
        for (const Flow& flow : scenario.flows) {
            const Seconds base = base_of(flow, Seconds(0));
            Start start = start_of(flow, base, seed * 1000000 + flows_.size());
            start.job = flow.job ? jobs[*flow.job] : nullptr;
            flows_.push_back(
                {.sender = flow.is_udp() ? nullptr : make_sender(flow.cc, settings, start),

                 .start_s = flow.start.count(),
                 .stop_s = flow.stop.count(),

                 .size = flow.size > 0 ? flow.size / kPayloadBytes : INFINITY,
                 .window = flow.is_udp() ? flow.udp.bytes_per_second() / kFrameBytes : start.window,
                 .most = flow.maximum > Rate{} ? flow.maximum.bytes_per_second() / kFrameBytes
                                               : INFINITY,
                 .in_job = flow.job.has_value()});
            if (bundles_.empty() || flow.path != scenario.flows[flows_.size() - 2].path) {
                const auto [least, most] = scenario.round_trip_range(flow);
                bundles_.push_back(
                    {0, paths_.size(), flow.path.size(), base.count(), least != most});
                for (const Hop hop : flow.path) {
                    paths_.push_back(std::ranges::lower_bound(hops, hop) - hops.begin());
                }
            }
            bundles_.back().end = flows_.size();
            for (const std::uint32_t link : path_of(bundles_.back())) {
                round_trips[link].first += base;
                ++round_trips[link].second;
            }
        }
        for (std::size_t i = 0; i < hops.size(); ++i) {
            queues_.emplace_back(scenario, hops[i], settings,
                                 round_trips[i].first / round_trips[i].second);
        }
        links_.resize(hops.size());
    }

    Run run() {
        const Seconds step = recorder_.step();
        move_flows(0);
        for (long done = 0; done < recorder_.steps(); ++done) {
            note_progress("the fluid model", done * step / scenario_.duration);
            for (std::size_t i = 0; i < links_.size(); ++i) {
                links_[i] = {
                    queues_[i].advance(links_[i].arrivals, links_[i].dense, done * step, step)};
                recorder_.note_link(i, links_[i].effect.delay_s, queues_[i].last_dropped());
            }
            move_flows(static_cast<double>(done + 1) * step.count());
            recorder_.end_step();
        }
        Run result = recorder_.finish();
        result.figures["flow_rounds"] = static_cast<double>(rounds_);
        add_guarantee(result);
        return result;
    }

private:
    struct State {
        std::unique_ptr<Sender> sender;  // none for cross traffic, whose window is its rate

        double start_s;
        double stop_s;
        double size;
        double window;
        double most;  // packets a second
        bool in_job;
        double allowed = most;  // with its job's cap
        bool dense = sender && sender->is_dense();
        double sent = 0;  // in the last step
        // Of the round so far.
        double progress = 0;
        double length_s = 0;
        double lost = 0;
        double marked = 0;
    };
    struct LinkState {
        Effect effect;
        double arrivals = 0;
        double dense = 0;  // of those
    };

    // Flows that follow one another and have the same path.
    struct Bundle {
        std::size_t end;  // of its flows
        std::size_t first_link;
        std::size_t links;
        double base_s;
        bool changes_route;
    };
    // What a step is for all of them.
    struct Passage {
        Effect whole;
        double base_s;
        double windows;  // the share of a window that is sent in it
        double part;     // of a round
    };

    [[nodiscard]] Seconds base_of(const Flow& flow, Seconds time) const {
        return std::max(scenario_.round_trip(flow, time), least_base_);
    }

    [[nodiscard]] std::span<const std::uint32_t> path_of(const Bundle& bundle) const {
        return {paths_.data() + bundle.first_link, bundle.links};
    }

    // Tells each flow what became of the last step's packets, and sends the next step's.
    void move_flows(double now_s) {
        const double step_s = recorder_.step().count();
        std::size_t flow = 0;
        for (Bundle& bundle : bundles_) {
            if (bundle.changes_route) {
                bundle.base_s = base_of(scenario_.flows[flow], Seconds(now_s)).count();
            }
            Effect whole{.delay_s = bundle.base_s};
            for (const std::uint32_t link : path_of(bundle)) {
                whole.passed *= links_[link].effect.passed;
                whole.marked += links_[link].effect.marked;
                whole.densely_marked +=
                    (1 - whole.densely_marked) * links_[link].effect.densely_marked;
                whole.delay_s += links_[link].effect.delay_s;
            }
            const Passage passage{whole, bundle.base_s, step_s / whole.delay_s,
                                  step_s / std::max(whole.delay_s, kShortestRound.count())};
            double left = 0;
            double dense = 0;
            for (; flow < bundle.end; ++flow) {
                const double sent = move_flow(flow, passage, now_s, step_s);
                left += sent;
                dense += flows_[flow].dense ? sent : 0;
            }
            for (const std::uint32_t link : path_of(bundle)) {
                links_[link].arrivals += left;
                links_[link].dense += dense;
                dense *= links_[link].effect.passed;
                left *= links_[link].effect.passed;
            }
        }
    }

    double move_flow(std::size_t index, const Passage& passage, double now_s, double step_s) {
        State& flow = flows_[index];
        Recorder::Flow& total = recorder_.flows()[index];
        if (flow.sent > 0) {
            total.delivered += flow.sent * passage.whole.passed;
            total.lost += flow.sent * (1 - passage.whole.passed);
            if (flow.sender) {
                learn(flow, passage, now_s);
            }
            if (total.delivered >= flow.size - 1e-3) {
                recorder_.note_completion(
                    index, Seconds(now_s + passage.whole.delay_s + passage.base_s / 2));
                flow.stop_s = 0;
            }
        }
        if (flow.in_job && flow.sent > 0) {
            flow.allowed = std::min(flow.most, flow.sender->count(flow.sent, Seconds(now_s),
                                                                  Seconds(passage.whole.delay_s)));
        }
        const double middle_s = now_s + step_s / 2;
        const bool active = middle_s >= flow.start_s && middle_s < flow.stop_s;
        const double pace = active && flow.dense
                                ? flow.sender->pace(Seconds(now_s), Seconds(passage.whole.delay_s))
                                : 1;
        flow.sent = active ? std::min(pace * flow.window * (flow.sender ? passage.windows : step_s),
                                      flow.allowed * step_s)
                           : 0;
        if (active && total.delivered + flow.sent * passage.whole.passed > flow.size) {
            flow.sent = (flow.size - total.delivered) / passage.whole.passed;
        }
        return flow.sent;
    }

    void learn(State& flow, const Passage& passage, double now_s) {
        const auto& [whole, base_s, windows, part] = passage;
        flow.progress += part;
        flow.length_s += part * whole.delay_s;
        flow.lost += part * (1 - whole.passed);
        flow.marked +=
            part * whole.passed * (flow.dense ? whole.densely_marked : std::min(whole.marked, 1.0));
        if (flow.progress < 1 - 1e-9) {
            return;
        }
        // A round seldom ends with a step, so its rest goes to the next.
        const double scale = 1 / flow.progress;
        const double sent = std::min(flow.window, flow.allowed * flow.length_s * scale);
        flow.window =
            flow.sender->answer({sent, sent * flow.lost * scale, sent * flow.marked * scale,
                                 flow.length_s * scale, base_s, sent < flow.window, now_s});
        flow.progress -= 1;
        flow.length_s *= 1 - scale;
        flow.lost *= 1 - scale;
        flow.marked *= 1 - scale;
        ++rounds_;
    }

    // In the paper's terms, with a round of one step.
    void add_guarantee(Run& result) const {
        const Seconds step = recorder_.step();
        std::vector<PaperFlow> flows;
        for (std::size_t i = 0; i < flows_.size(); ++i) {
            const Flow& flow = scenario_.flows[i];
            if (flow.cc != "linmimd" || flow.is_udp() || flow.size > 0) {
                return;
            }
            const double delay = std::ceil(scenario_.round_trip(flow) / step);
            const double most_mbps = std::ranges::max(result.flows[i].series_mbps);
            flows.push_back(
                {(flow.stop - flow.start) / step, delay, Start().window / (delay + 1),
                 Rate::from_mbps(most_mbps).bytes_per_second() * step.count() / kPayloadBytes});
        }
        add_lemma4(result, scenario_, settings_, flows, recorder_.whole_run_value(), step);
    }

    const Scenario& scenario_;
    const Settings& settings_;
    Seconds least_base_;
    Recorder recorder_;
    std::vector<State> flows_;
    std::vector<Bundle> bundles_;
    std::vector<std::uint32_t> paths_;
    std::vector<Queue> queues_;
    std::vector<LinkState> links_;
    std::uint64_t rounds_ = 0;
};

}  // namespace

// A window clocks itself against its queue stably in steps of up to a round trip. Finer ones suit
// RAEM, which looks eight times in each, and are used as long as they cost little.
Seconds longest_step(const Scenario& scenario) {
    constexpr double kCheapWork = 3e7;
    Seconds shortest = scenario.duration;
    double hops = 0;
    for (const Flow& flow : scenario.flows) {
        shortest =
            std::min(shortest, std::max(scenario.round_trip_range(flow).first, kShortestRound));
        hops += static_cast<double>(flow.path.size());
    }
    const bool marks =
        std::ranges::any_of(scenario.links, [](const Link& link) { return link.queue != "fifo"; });
    return std::clamp(scenario.duration * hops / kCheapWork, shortest / 8,
                      shortest / (marks ? 8 : 1));
}

Run simulate_network(const Scenario& scenario, const Settings& settings, std::uint64_t seed,
                     Seconds coarse_step) {
    return Network(scenario, settings, seed, coarse_step).run();
}

}  // namespace linmimd::sim
