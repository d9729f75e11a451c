// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cli/command.h"
#include "udp/key_file.h"

namespace linmimd::cli {

Option key_option(std::string& path);
// Prints any warning about the file.
udp::Keys read_keys(const std::string& path);
Command keygen_command();

}  // namespace linmimd::cli
