// SPDX-License-Identifier: GPL-2.0-or-later
// The congestion control of this host, which is either the module or BPF.
#pragma once

#include <string>
#include <string_view>

#include "host/agent/record.h"

namespace linmimd::host {

// The setting of the present network namespace.
constexpr const char* kDefaultAlgorithm = "/proc/sys/net/ipv4/tcp_congestion_control";

enum class Sender { kNone, kModule, kBpf };

// "none", "module" or "bpf".
std::string_view sender_name(Sender sender);
// kNone stands for "auto". Throws InputError.
Sender parse_sender(const std::string& text);

// Anyone may ask.
Sender running_sender();

// Has the kernel load the module if there is no sender, or throws an error with the remedy.
void require_sender();

// Enters a sender in the record. For kNone that is the one that runs already, or else the module if
// it can be loaded, or else BPF. Returns whether it is BPF.
bool want_sender(Wanted& wanted, Sender kind, bool is_dry = false);

}  // namespace linmimd::host
