// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <string_view>

namespace linmimd::lab {

// The form of linmimd that a guest loads. BPF needs a JIT, which User-Mode Linux lacks.
enum class Sender { kModule, kBpf };

// The guest finds the name here.
constexpr const char* kSenderFile = "/sender";

std::string sender_name(Sender sender);
// Throws InputError.
Sender parse_sender(std::string_view name);

}  // namespace linmimd::lab
