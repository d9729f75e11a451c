// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "udp/key.h"

namespace linmimd::udp {

struct KeyFile {
    // Any secret of 16 bytes or more. Text matches itself however it was saved. Throws InputError.
    static KeyFile read(const std::filesystem::path& path);
    // A new random key that only its owner can read. A file that exists is an InputError.
    static void make(const std::filesystem::path& path);

    Keys keys;
    std::vector<std::string> warnings;
};

}  // namespace linmimd::udp
