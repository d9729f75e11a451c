// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/send/sender.h"

namespace linmimd::cast {

struct Outcome {
    Sender::Totals totals;
    std::vector<Member> receivers;
    // Those that were heard from, and never took part.
    enum class Excuse { kLate, kBusy };
    std::map<sys::Address, Excuse> missed;
    std::string error;  // of the whole; empty if there is none
};

// Sends the tree in as many sessions as it takes: one for each address until a receiver answers,
// and one more for as long as others come late, or were busy.
Outcome transfer(sys::EventLoop& loop, const udp::Key& key, const SendOptions& options,
                 SourceTree& tree, const std::function<void(Sender&)>& progress);

}  // namespace linmimd::cast
