// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "model/units.h"
#include "sys/fd.h"
#include "sys/process.h"

// The two ways to run a guest. User-Mode Linux has a clock that charges nothing for computing, so
// any link speed is exact. QEMU runs Debian's own kernels, and counts instructions.
namespace linmimd::lab {

enum class Engine { kUml, kQemu };

std::string engine_name(Engine engine);
// Nothing for "auto".
std::optional<Engine> parse_engine(std::string_view name);

struct Machine {
    // One CPU runs on a virtual clock. More run in real time, for finding races.
    unsigned cpus = 1;
    unsigned memory_mib = 0;  // 0: as the work needs
    std::uint64_t seed = 1;
    // A guest that prints nothing for this much real time has hung.
    Seconds patience{300};
};

struct Boot {
    std::string kernel;
    Machine machine;
    int initramfs = -1;
    // Where the console, a job's output and its errors are written. With none, the guest runs in
    // real time, with its console on this terminal.
    std::optional<std::array<int, 3>> ports{};
    std::string scratch{};  // a folder for the engine's own files
};

sys::Argv qemu_command(const Boot& boot);
sys::Argv uml_command(const Boot& boot);

}  // namespace linmimd::lab
