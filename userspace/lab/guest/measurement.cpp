// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/measurement.h"

#include <fmt/core.h>

#include <memory>
#include <random>
#include <thread>

#include "lab/guest/limits.h"
#include "lab/guest/queue_monitor.h"
#include "lab/guest/tcp_traffic.h"
#include "lab/guest/udp_traffic.h"
#include "lab/guest/workload_traffic.h"
#include "lab/job.h"
#include "model/text.h"
#include "model/transfers.h"

namespace linmimd::lab {
namespace {

// At least this many, in the measured time.
constexpr int kQueueSamples = 400;
constexpr int kProgressReports = 100;

class Measurement {
public:
    Measurement(const Network& network, std::uint64_t seed)
        : network_(network), scenario_(network.scenario()), monitor_(network), random_(seed) {
        for (const Flow& flow : scenario_.flows) {
            Record& record = records_.emplace_back();
            if (flow.is_udp()) {
                record.traffic = std::make_unique<UdpTraffic>(loop_, network, flow);
            } else if (flow.workload) {
                record.traffic = std::make_unique<WorkloadTraffic>(loop_, network, flow,
                                                                   seed << 20U | records_.size());
            } else {
                record.traffic = std::make_unique<TcpTraffic>(loop_, network, flow);
            }
            record.result.cc = flow.is_udp() ? "udp" : flow.cc;
        }
        origin_ = loop_.now();
    }

    Run run(const std::function<void(Seconds)>& progress) {
        schedule_flows_and_steps();
        at(scenario_.warmup, [this] { end_warmup(); });
        for (std::size_t point = 1; point <= scenario_.interval_count(); ++point) {
            const Seconds time = std::min(point * scenario_.interval(), scenario_.duration);
            at(time, [this] { add_point(); });
        }
        for (int report = 1; report <= kProgressReports; ++report) {
            const Seconds time = scenario_.duration * report / kProgressReports;
            at(time, [&progress, time] { progress(time); });
        }
        at(Seconds(0), [this] { sample_queues(); });
        if (counts_instructions()) {
            schedule_cpu_checks();
        }
        at(scenario_.duration, [this] {
            monitor_.sample(scenario_.duration);
            loop_.stop();
        });
        loop_.run();
        check_no_stray_drops(network_);
        return results();
    }

private:
    struct Record {
        std::unique_ptr<Traffic> traffic;
        Traffic::Counts at_warmup{};
        double bytes_at_last_point = 0;
        FlowResult result{};
    };

    void at(Seconds time, sys::EventLoop::Handler handler) {
        loop_.at(origin_ + time, std::move(handler));
    }

    void schedule_flows_and_steps() {
        for (std::size_t i = 0; i < records_.size(); ++i) {
            Traffic* traffic = records_[i].traffic.get();
            at(scenario_.flows[i].start, [this, i, traffic] {
                rest_after(records_[i]);
                traffic->start();
            });
            at(scenario_.flows[i].stop, [this, i, traffic] {
                rest_after(records_[i]);
                traffic->stop();
            });
        }
        for (Hop hop = 0; hop < scenario_.hop_count(); ++hop) {
            for (const Step& step : scenario_.steps(hop)) {
                at(step.at, [this, hop, rate = step.rate] { network_.set_rate(hop, rate); });
            }
            for (const RouteChange& change : scenario_.link(hop).route_changes) {
                at(change.at,
                   [this, hop, delay = change.delay] { network_.set_delay(hop, delay); });
            }
        }
    }

    [[nodiscard]] bool counts_instructions() const { return network_.engine() == Engine::kQemu; }

    void schedule_cpu_checks() {
        const double checks = std::max(1.0, std::floor(scenario_.duration / CpuWatch::kPeriod));
        for (int i = 1; i <= checks; ++i) {
            at(scenario_.duration * (i / checks), [this] { cpu_.check(loop_.now() - origin_); });
        }
    }

    // At random times, so that the samples cannot fall in step with the traffic.
    void sample_queues() {
        const Seconds now = loop_.now() - origin_;
        monitor_.sample(now);
        Seconds gap = scenario_.interval() / 2;
        if (now + 2 * gap > scenario_.warmup) {
            gap = std::min(gap, (scenario_.duration - scenario_.warmup) / kQueueSamples);
        }
        at(now + gap * std::uniform_real_distribution(0.25, 1.75)(random_),
           [this] { sample_queues(); });
    }

    void end_warmup() {
        monitor_.sample(scenario_.warmup);
        busy_at_warmup_ = busy_time();
        for (Record& record : records_) {
            rest_after(record);
            record.at_warmup = record.traffic->counts();
        }
    }

    // UML takes thousands of system calls with no sleep for polling, and charges time for each. The
    // loop would then never catch up, and so never sleep again.
    void rest_after(const Record& record) const {
        if (!counts_instructions() && (&record - records_.data()) % 512 == 511) {
            std::this_thread::sleep_for(std::chrono::microseconds(1));
        }
    }

    void add_point() {
        for (Record& record : records_) {
            rest_after(record);
            const double bytes = record.traffic->received_bytes();
            record.result.series_mbps.push_back(
                Rate::from_bytes(bytes - record.bytes_at_last_point, scenario_.interval()).mbps());
            record.bytes_at_last_point = bytes;
        }
    }

    // A short transfer meets the receiver's first window, on any host.
    void check_buffers(const Flow& flow, Seconds limited) const {
        const double share = limited / (scenario_.duration - scenario_.warmup);
        if (share > 0.05 && (flow.size == 0 || flow.size > kLargestChunk)) {
            throw std::runtime_error(fmt::format(
                "a socket buffer limited flow {} for {:.0f}% of the time; one connection's window "
                "is at most 1 GiB, so use more flows",
                quote(flow.name), 100 * share));
        }
    }

    // Those that began in the warm-up are left out. Returns how many of the flow's are unfinished.
    std::size_t add_transfers(const Flow& flow, const Traffic& traffic,
                              std::vector<Transfer>& all) const {
        std::size_t unfinished = 0;
        for (const Traffic::Timed& timed : traffic.transfers()) {
            if (timed.start >= origin_ + scenario_.warmup) {
                all.push_back({flow.val, timed.bytes, timed.end - timed.start,
                               scenario_.idle_time(flow, timed.bytes, timed.start - origin_),
                               timed.finished});
            }
            unfinished += timed.finished ? 0 : 1;
        }
        return unfinished;
    }

    Run results() {
        Run run;
        std::vector<Transfer> transfers;
        if (counts_instructions()) {
            run.guest_instructions = std::max(0.0, (busy_time() - busy_at_warmup_).count() * 1e9);
        }
        for (Record& record : records_) {
            const Traffic::Counts counts = record.traffic->counts();
            FlowResult& flow = run.flows.emplace_back(std::move(record.result));
            check_buffers(scenario_.flows[run.flows.size() - 1],
                          counts.buffer_limited - record.at_warmup.buffer_limited);
            flow.goodput_mbps =
                Rate::from_bytes(counts.received_bytes - record.at_warmup.received_bytes,
                                 scenario_.duration - scenario_.warmup)
                    .mbps();
            flow.completion_s = counts.completion_s;
            flow.unfinished =
                add_transfers(scenario_.flows[run.flows.size() - 1], *record.traffic, transfers);
            flow.sent_segments = counts.sent_segments - record.at_warmup.sent_segments;
            flow.retransmitted_segments =
                counts.retransmitted_segments - record.at_warmup.retransmitted_segments;
        }
        run.transfers = group_transfers(transfers);
        run.links = monitor_.results();
        return run;
    }

    const Network& network_;
    const Scenario& scenario_;
    sys::EventLoop loop_;
    QueueMonitor monitor_;
    std::mt19937_64 random_;
    std::vector<Record> records_;
    Seconds origin_{};
    CpuWatch cpu_;
    Seconds busy_at_warmup_{};
};

}  // namespace

Run measure(const Network& network, std::uint64_t seed,
            const std::function<void(Seconds)>& progress) {
    return Measurement(network, seed).run(progress);
}

}  // namespace linmimd::lab
