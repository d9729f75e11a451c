// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/transfer.h"

namespace linmimd::cast {
namespace {

// For each of a name's addresses at first. It doubles with each turn.
constexpr Seconds kFirstTurn{0.3};
constexpr Seconds kWaitForLatecomers{3};

class Transfer {
public:
    Transfer(sys::EventLoop& loop, const udp::Key& key, std::vector<Item>& items,
             const std::function<void(Sender&)>& progress)
        : loop_(loop), key_(key), items_(items), progress_(progress) {}

    Outcome run(SendOptions options) {
        try {
            first_session(options);
        } catch (const RollCall::Unanswered& unanswered) {
            outcome_.error = unanswered.what();
        }
        options.wait = kWaitForLatecomers;
        try {
            while (outcome_.error.empty() && latecomers_ > 0) {
                options.receivers = latecomers_;
                session(options);
            }
        } catch (const RollCall::Unanswered&) {
            // They have gone again.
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
        Sender sender(loop_, key_, options, items_, served_);
        outcome_.error = sender.run([&] { progress_(sender); });
        const Sender::Totals more = sender.totals();
        Sender::Totals& totals = outcome_.totals;
        totals = {totals.packets + more.packets,
                  totals.data_packets + more.data_packets,
                  totals.reports + more.reports,
                  more.words,
                  more.word_bytes,
                  more.skipped_bytes,
                  totals.elapsed + more.elapsed};
        for (const auto& [id, member] : sender.group().members()) {
            if (member.present) {
                served_.insert(member.address);
                outcome_.receivers.push_back(member);
            }
        }
        outcome_.busy = sender.roll().busy();
        latecomers_ =
            sender.can_send_again()
                ? std::ranges::count_if(sender.roll().latecomers(),
                                        [&](const auto& late) { return !served_.contains(late); })
                : 0;
    }

    sys::EventLoop& loop_;
    const udp::Key& key_;
    std::vector<Item>& items_;
    const std::function<void(Sender&)>& progress_;
    std::set<sys::Address> served_;
    std::size_t latecomers_ = 0;
    Outcome outcome_;
};

}  // namespace

Outcome transfer(sys::EventLoop& loop, const udp::Key& key, const SendOptions& options,
                 std::vector<Item>& items, const std::function<void(Sender&)>& progress) {
    return Transfer(loop, key, items, progress).run(options);
}

}  // namespace linmimd::cast
