// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linmimd/mimd_pace.h>

#include <cmath>

namespace linmimd::test {

constexpr __u32 kBaseUs = 20000;

// The law by script: these acknowledgments in, this window and rate out.
struct ScriptedSender {
    explicit ScriptedSender(double val) : params(mimd_default_params(std::lround(val * 1e6))) {
        mimd_init(&flow, &params, MIMD_INITIAL_WINDOW, kBaseUs);
    }

    // As if its start had ended on this signal.
    ScriptedSender& settle(__u32 packets, mimd_signal signal = MIMD_MARKS) {
        params.delay_target_us = signal == MIMD_LOSS ? 0 : params.delay_target_us;
        flow.doubt = signal == MIMD_MARKS ? 0 : MIMD_NO_MARKER;
        flow.signal = signal;
        mimd_settle(&flow, fx_from_int(packets));
        end_round();
        return *this;
    }

    void ack(__u32 delivered, __u32 marked = 0, __u32 lost = 0) {
        news.delivered = delivered;
        (classic ? news.warned : news.marked) = marked;
        news.lost = lost;
        flow.base_us = news.base_rtt_us;
        mimd_measure(&flow, &news, mimd_rtt_us(&news), 0);
        mimd_answer(&flow, &params, &news);
    }
    void end_round() { mimd_end_round(&flow, &params, &news, mimd_rtt_us(&news)); }

    // Rounds in which these shares of the packets are marked and lost, evenly.
    void rounds(int count, double marked, double lost = 0) {
        for (int round = 0; round < count; ++round) {
            for (__u32 i = mimd_packets(&flow); i > 0; --i) {
                const auto due = [](double& owed) { return owed >= 1 ? (owed -= 1, 1U) : 0U; };
                const __u32 gone = due(losses += lost);
                ack(1 - gone, gone != 0 ? 0 : due(marks += marked), gone);
            }
            end_round();
        }
    }

    // Time passes on a path of this round trip, whose queue is another while it is drained.
    void pass(double seconds, __u32 path_us, __u32 queue_us, __u32 drained_us) {
        for (double left_us = seconds * 1e6; left_us > 0; left_us -= mimd_rtt_us(&news)) {
            const __u32 rtt_us = mimd_rtt_us(&news);
            for (int part = 0; part < 10; ++part) {
                news.clock += rtt_us / 10;
                const bool drained = mimd_clock(&news, path_us + drained_us) % MIMD_EPOCH <
                                     MIMD_DRAIN + queue_us - drained_us;
                news.delivered = (mimd_packets(&flow) + 9) / 10;
                news.marked = news.warned = news.lost = 0;
                mimd_measure(&flow, &news, path_us + (drained ? drained_us : queue_us), 0);
                mimd_answer(&flow, &params, &news);
            }
            end_round();
        }
    }

    [[nodiscard]] double window() const { return static_cast<double>(flow.window) / FX_ONE; }
    [[nodiscard]] double price() const { return static_cast<double>(mimd_price(&flow)) / FX_ONE; }
    [[nodiscard]] double packets_per_second(__u32 srtt_us = kBaseUs) const {
        return static_cast<double>(
                   mimd_rate(&flow, mimd_next_pace(&flow, &news, srtt_us, 0), 1000)) /
               1000;
    }

    mimd_params params;
    mimd_flow flow{};
    // The clock stands between two drains.
    mimd_news news{0, 0, 0, 0, kBaseUs, 0, MIMD_EPOCH / 2, ~0U, 1, 0, 0, 1, 0, 0, 0};
    bool classic = false;
    double marks = 0.5;
    double losses = 0.5;
};

}  // namespace linmimd::test
