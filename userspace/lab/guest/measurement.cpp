// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/measurement.h"

#include <memory>
#include <random>

#include "lab/guest/queue_monitor.h"
#include "lab/guest/tcp_traffic.h"
#include "lab/guest/udp_traffic.h"
#include "sys/files.h"

namespace linmimd::lab {
namespace {

// The clock counts one instruction each nanosecond, so this is the time since boot less the idle
// time.
double instructions_so_far() {
    const Seconds up = std::chrono::steady_clock::now().time_since_epoch();
    const std::string times = sys::read_file("/proc/uptime");
    return (up.count() - std::stod(times.substr(times.find(' ')))) * 1e9;
}

class Measurement {
public:
    Measurement(const Network& network, std::uint64_t seed)
        : network_(network), scenario_(network.scenario()), monitor_(network), random_(seed) {
        for (const Flow& flow : scenario_.flows) {
            Record& record = records_.emplace_back();
            if (flow.is_udp()) {
                record.traffic = std::make_unique<UdpTraffic>(loop_, network, flow);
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
            at(time, [this, &progress, time] {
                add_point();
                progress(time);
            });
        }
        at(Seconds(0), [this] { sample_queues(); });
        at(scenario_.duration, [this] {
            monitor_.sample(scenario_.duration);
            loop_.stop();
        });
        loop_.run();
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
            at(scenario_.flows[i].start, [traffic] { traffic->start(); });
            at(scenario_.flows[i].stop, [traffic] { traffic->stop(); });
        }
        for (Hop hop = 0; hop < scenario_.hop_count(); ++hop) {
            for (const Step& step : scenario_.steps(hop)) {
                at(step.at, [this, hop, rate = step.rate] { network_.set_rate(hop, rate); });
            }
        }
    }

    // At random times, so that the samples cannot fall in step with the traffic.
    void sample_queues() {
        const Seconds now = loop_.now() - origin_;
        monitor_.sample(now);
        at(now + Seconds(std::uniform_real_distribution(0.005, 0.035)(random_)),
           [this] { sample_queues(); });
    }

    void end_warmup() {
        monitor_.sample(scenario_.warmup);
        instructions_at_warmup_ = instructions_so_far();
        for (Record& record : records_) {
            record.at_warmup = record.traffic->counts();
        }
    }

    void add_point() {
        for (Record& record : records_) {
            const double bytes = record.traffic->counts().received_bytes;
            record.result.series_mbps.push_back(
                Rate::from_bytes(bytes - record.bytes_at_last_point, scenario_.interval()).mbps());
            record.bytes_at_last_point = bytes;
        }
    }

    Run results() {
        Run run;
        run.guest_instructions = std::max(0.0, instructions_so_far() - instructions_at_warmup_);
        for (Record& record : records_) {
            const Traffic::Counts counts = record.traffic->counts();
            FlowResult& flow = run.flows.emplace_back(std::move(record.result));
            flow.goodput_mbps =
                Rate::from_bytes(counts.received_bytes - record.at_warmup.received_bytes,
                                 scenario_.duration - scenario_.warmup)
                    .mbps();
            flow.completion_s = counts.completion_s;
            flow.sent_segments = counts.sent_segments - record.at_warmup.sent_segments;
            flow.retransmitted_segments =
                counts.retransmitted_segments - record.at_warmup.retransmitted_segments;
        }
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
    double instructions_at_warmup_ = 0;
};

}  // namespace

Run measure(const Network& network, std::uint64_t seed,
            const std::function<void(Seconds)>& progress) {
    return Measurement(network, seed).run(progress);
}

}  // namespace linmimd::lab
