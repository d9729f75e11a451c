// SPDX-License-Identifier: GPL-2.0-or-later
#include <linmimd/mimd_flow.h>

#include <algorithm>
#include <cmath>
#include <numbers>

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
        : params_{.val_ppm = val_to_ppm(std::max(start.val, 1e-6)),
                  .epsilon_ppm = static_cast<__u32>(settings.epsilon_ppm),
                  .beta_ppm = static_cast<__u32>(settings.beta_ppm),
                  .delay_target_us = static_cast<__u32>(settings.delay_target_us),
                  .min_round_us = 0,
                  .sparse = 0,
                  .bare = static_cast<__u8>(settings.bare),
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

    double answer(const Round& fluid) override {
        const __u32 sent = sent_.whole(fluid.sent);
        mimd_news news{};
        news.lost = std::min(lost_.whole(fluid.lost), sent);
        news.carried = news.delivered = sent - news.lost;
        news.marked = marked_.whole(fluid.marked);
        news.prompt_acks = 1;
        news.base_rtt_us = static_cast<__u32>(std::min(fluid.base_s * 1e6, 4e9));
        news.queue_us =
            static_cast<__u32>(std::clamp((fluid.length_s - fluid.base_s) * 1e6, 0.0, 4e9));
        news.crowd = member_ ? job_crowd(member_->job().flows) : 0;
        const auto before = flow_.window;
        mimd_answer(&flow_, &news);
        if (member_) {
            const bool held = fluid.sent >= 0.99 * member_->ceiling() * fluid.length_s;
            params_.bid = member_->next_bid(flow_, news, fluid.limited, held);
        }
        mimd_end_round(&flow_, &params_, &news, mimd_rtt_us(&news));
        if (fluid.limited) {
            flow_.window = std::min(flow_.window, before);
        }
        return static_cast<double>(static_cast<std::int64_t>(flow_.window)) / FX_ONE;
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
