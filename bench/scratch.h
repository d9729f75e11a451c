// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "sys/files.h"
#include "sys/scratch.h"

namespace linmimd::bench {

// In the build tree, since /tmp may be memory.
struct Scratch : sys::Scratch {
    Scratch() : sys::Scratch(sys::install_prefix() / "bench") {}
};

inline std::string built(const std::string& program) {
    return sys::install_prefix() / "bin" / program;
}

}  // namespace linmimd::bench
