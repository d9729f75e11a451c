// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/sender.h"

#include <fmt/core.h>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd::lab {

std::string sender_name(Sender sender) {
    return sender == Sender::kModule ? "module" : "bpf";
}

Sender parse_sender(std::string_view name) {
    for (const Sender sender : {Sender::kModule, Sender::kBpf}) {
        if (lower_case(name) == sender_name(sender)) {
            return sender;
        }
    }
    throw InputError(fmt::format("unknown sender {}; choose module or bpf", quote(name)));
}

}  // namespace linmimd::lab
