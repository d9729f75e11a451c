// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cli/command.h"
#include "model/units.h"

namespace linmimd::cli {

Command cast_recv_command();
Command cast_replay_command();
Command cast_send_command();

// Options that both ends have.
Option interface_option(unsigned& device);
Option feedback_option(std::uint16_t& port);
Option silence_option(Seconds& timeout);

}  // namespace linmimd::cli
