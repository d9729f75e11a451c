// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/transfer.h"

namespace linmimd::cast {
namespace {

// For each of a name's addresses at first. It doubles with each turn.
constexpr Seconds kFirstTurn{0.3};
constexpr Seconds kWaitForLatecomers{3};

class Transfer {
public:
    Transfer(sys::EventLoop& loop, const udp::Key& key, SourceTree& tree,
             const std::function<void(Sender&)>& progress)
        : loop_(loop), key_(key), tree_(tree), progress_(progress) {}

    Outcome run(SendOptions options) {
        try {
            first_session(options);
        } catch (const RollCall::Unanswered& unanswered) {
            outcome_.error = unanswered.what();
        }
        const Seconds deadline = loop_.now() + options.wait;
        try {
            while (outcome_.error.empty() && can_send_again_ && !outcome_.missed.empty()) {
                const bool any_is_busy = std::ranges::any_of(
                    outcome_.missed,
                    [](const auto& entry) { return entry.second == Outcome::Excuse::kBusy; });
                options.wait =
                    std::max(kWaitForLatecomers, any_is_busy ? deadline - loop_.now() : Seconds(0));
                options.receivers = outcome_.missed.size();
                session(options);
            }
        } catch (const RollCall::Unanswered&) {
            // They stay among the missed.
        }
        return outcome_;
    }

private:
    void first_session(const SendOptions& options) {
        if (options.to.size() == 1 || options.to[0].is_multicast()) {
            return session(options);
        }
        const Seconds deadline = loop_.now() + options.wait;
        std::optional<RollCall::Unanswered> telling;
        SendOptions turn = options;
        for (turn.wait = kFirstTurn; loop_.now() < deadline || !telling; turn.wait *= 2) {
            for (const sys::Address& address : options.to) {
                turn.to = {address};
                turn.wait = std::min(turn.wait, std::max(deadline - loop_.now(), kFirstTurn));
                try {
                    return session(turn);
                } catch (const RollCall::Unanswered& unanswered) {
                    telling = !telling || unanswered.cause > telling->cause ? unanswered : *telling;
                }
            }
            if (telling->cause == RollCall::Unanswered::kRefused) {
                break;
            }
        }
        throw RollCall::Unanswered(*telling);
    }

    void session(const SendOptions& options) {
        Sender sender(loop_, key_, options, tree_, served_);
        outcome_.error = sender.run([&] { progress_(sender); });
        const Sender::Totals more = sender.totals();
        Sender::Totals& totals = outcome_.totals;
        totals = {totals.packets + more.packets,
                  totals.data_packets + more.data_packets,
                  totals.reports + more.reports,
                  more.words,
                  more.word_bytes,
                  more.skipped_bytes,
                  more.spared_bytes,
                  totals.elapsed + more.elapsed};
        for (const auto& [id, member] : sender.group().members()) {
            if (member.present) {
                served_.insert(member.address);
                outcome_.receivers.push_back(member);
            }
        }
        can_send_again_ = sender.can_send_again();
        if (options.to[0].is_multicast()) {
            for (const sys::Address& late : sender.roll().latecomers()) {
                outcome_.missed[late] = Outcome::Excuse::kLate;
            }
            for (const sys::Address& busy : sender.roll().busy()) {
                outcome_.missed[busy] = Outcome::Excuse::kBusy;
            }
            std::erase_if(outcome_.missed,
                          [&](const auto& entry) { return served_.contains(entry.first); });
        }
    }

    sys::EventLoop& loop_;
    const udp::Key& key_;
    SourceTree& tree_;
    const std::function<void(Sender&)>& progress_;
    std::set<sys::Address> served_;
    bool can_send_again_ = false;
    Outcome outcome_;
};

}  // namespace

Outcome transfer(sys::EventLoop& loop, const udp::Key& key, const SendOptions& options,
                 SourceTree& tree, const std::function<void(Sender&)>& progress) {
    return Transfer(loop, key, tree, progress).run(options);
}

}  // namespace linmimd::cast
