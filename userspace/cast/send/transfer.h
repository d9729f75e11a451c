// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/send/sender.h"

namespace linmimd::cast {

struct Outcome {
    Sender::Totals totals;
    std::vector<Member> receivers;
    std::optional<sys::Address> busy;  // one that could not take part
    std::string error;                 // of the whole; empty if there is none
};

// Sends the items in as many sessions as it takes: one for each address until a receiver answers,
// and one more for as long as others come late.
Outcome transfer(sys::EventLoop& loop, const udp::Key& key, const SendOptions& options,
                 std::vector<Item>& items, const std::function<void(Sender&)>& progress);

}  // namespace linmimd::cast
