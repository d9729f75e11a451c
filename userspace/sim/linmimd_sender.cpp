// SPDX-License-Identifier: GPL-2.0-or-later
#include <linmimd/mimd_pace.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "model/law_time.h"
#include "model/scenario.h"
#include "sim/sender.h"

namespace linmimd::sim {
namespace {

// Hands out whole packets, and keeps the fraction for later.
class Carry {
public:
    explicit Carry(double phase) : rest_(phase) {}
    __u32 whole(double packets) {
        rest_ = std::min(rest_ + packets, 1e9);
        const auto count = static_cast<__u32>(rest_);
        rest_ -= count;
        return count;
    }

private:
    double rest_;
};

class Linmimd : public Sender {
public:
    Linmimd(const Settings& settings, const Start& start)
        : params_{.epsilon_ppm = static_cast<__u32>(settings.epsilon_ppm),
                  .beta_ppm = static_cast<__u32>(settings.beta_ppm),
                  .delay_target_us = static_cast<__u32>(settings.delay_target_us),
                  .min_round_us = 0,
                  .bare = static_cast<__u32>(settings.bare),
                  .val_ppm = val_to_ppm(std::max(start.val, 1e-6)),
                  .bid = 0},
          // Flows that are alike must not all lose a packet in the same round.
          lost_(std::fmod(static_cast<double>(start.seed % 1000003) * std::numbers::phi, 1)),
          marked_(lost_) {
        if (start.job) {
            member_.emplace(start.job, start.val, kPayloadBytes);
            params_.bid = JOB_KNEE;
        }
        mimd_init(&flow_, &params_, static_cast<__u32>(std::min(start.window, 5e8)), 1);
        if (!start.quick) {
            mimd_settle(&flow_, flow_.window);
        }
    }

    [[nodiscard]] bool is_dense() const override { return params_.bare == 0; }

    double count(double packets, Seconds now, Seconds round_trip) override {
        member_.value().count(packets, now, round_trip);
        return member_.value().ceiling();
    }

    double pace(Seconds now, Seconds round_trip) override {
        mimd_news news{};
        news.clock = law_clock(now);
        news.base_rtt_us = flow_.base_us;
        if (flow_.base_us == 0 || mimd_clock(&news, 0) % MIMD_EPOCH >= 3 * MIMD_DRAIN) {
            return 1;
        }
        const __u32 rtt_us = std::max(law_microseconds(round_trip), 1U);
        mimd_news answered = news;
        answered.clock += rtt_us;
        answered.delivered = 2;
        mimd_measure(&flow_, &answered, rtt_us, 0);
        news.queue_us = answered.queue_us;
        return mimd_drain_speed(&flow_, &news) / 256.0;
    }

    double answer(const Round& fluid) override {
        const __u32 sent = sent_.whole(fluid.sent);
        mimd_news news{};
        news.lost = std::min(lost_.whole(fluid.lost), sent);
        news.carried = news.delivered = sent - news.lost;
        (is_dense() ? news.marked : news.warned) = marked_.whole(fluid.marked);
        news.prompt_acks = 1;
        news.burst = 1;
        news.clock = law_clock(Seconds(fluid.now_s));
        news.base_rtt_us = law_microseconds(Seconds(fluid.base_s));
        const __u32 rtt_us = std::max(law_microseconds(Seconds(fluid.length_s)), 1U);
        news.queue_us = fx_excess(rtt_us, news.base_rtt_us);
        // A round's mean would blur a drain, which pace() follows step by step.
        if (mimd_sent_at(&news) >= MIMD_DRAIN) {
            mimd_measure(&flow_, &news, rtt_us, 0);
        }
        news.crowd = member_ ? job_crowd(member_->job().flows) : 0;
        const auto before = flow_.window;
        mimd_answer(&flow_, &params_, &news);
        if (member_) {
            const bool held = fluid.sent >= 0.99 * member_->ceiling() * fluid.length_s;
            params_.bid = member_->next_bid(flow_, news, fluid.limited, held);
        }
        mimd_end_round(&flow_, &params_, &news, mimd_rtt_us(&news));
        if (fluid.limited) {
            flow_.window = std::min(flow_.window, before);
        }
        return static_cast<double>(flow_.window) / FX_ONE;
    }

private:
    mimd_params params_;
    mimd_flow flow_{};
    Carry sent_{0.5};
    Carry lost_;
    Carry marked_;
    std::optional<JobMember> member_;
};

}  // namespace

std::unique_ptr<Sender> make_linmimd(const Settings& settings, const Start& start) {
    return std::make_unique<Linmimd>(settings, start);
}

}  // namespace linmimd::sim
