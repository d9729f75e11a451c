// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/engine.h"

#include <fmt/core.h>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd::lab {
namespace {

// Any warning becomes a panic, and a panic ends the engine.
constexpr std::string_view kKernelArguments =
    "console=ttyS0 loglevel=5 panic_on_warn=1 oops=panic panic=-1";

std::string path_of(int fd) {
    return fmt::format("/proc/self/fd/{}", fd);
}

unsigned memory_mib(const Machine& machine) {
    return machine.memory_mib != 0 ? machine.memory_mib : 1024;
}

}  // namespace

std::string engine_name(Engine engine) {
    return engine == Engine::kUml ? "uml" : "qemu";
}

std::optional<Engine> parse_engine(std::string_view name) {
    for (const Engine engine : {Engine::kUml, Engine::kQemu}) {
        if (lower_case(name) == engine_name(engine)) {
            return engine;
        }
    }
    if (lower_case(name) != "auto") {
        throw InputError(fmt::format("unknown engine {}; choose auto, uml or qemu", quote(name)));
    }
    return std::nullopt;
}

sys::Argv qemu_command(const Boot& boot) {
    // These only save time under emulation.
    constexpr std::string_view kShortCuts =
        "tsc=reliable no_timer_check mitigations=off nokaslr init_on_alloc=0 cryptomgr.notests "
        "audit=0 apparmor=0 nowatchdog random.trust_cpu=on";
    const Machine& machine = boot.machine;
    sys::Argv argv{
        sys::require_program("qemu-system-x86_64", "qemu-system-x86"), "-nodefaults",
        "-no-user-config", "-no-reboot", "-display", "none", "-nic", "none", "-accel", "tcg",
        "-cpu", "qemu64,+rdrand,+ssse3,+sse4.1,+sse4.2", "-smp", std::to_string(machine.cpus), "-m",
        std::to_string(memory_mib(machine)), "-seed", std::to_string(machine.seed), "-kernel",
        boot.kernel, "-initrd", path_of(boot.initramfs),
        // One CPU needs no local APIC, whose timer takes seconds to calibrate.
        "-append",
        fmt::format("{} {}{}", kKernelArguments, kShortCuts, machine.cpus == 1 ? " nolapic" : "")};
    if (!boot.ports) {
        // With signal=off, Ctrl-C goes to the guest.
        argv.insert(argv.end(),
                    {"-chardev", "stdio,id=console,signal=off", "-serial", "chardev:console"});
        return argv;
    }
    if (machine.cpus == 1) {
        argv.insert(argv.end(),
                    {"-icount", "shift=0,sleep=off", "-rtc", "base=2026-01-01,clock=vm"});
    }
    for (const int port : *boot.ports) {
        argv.insert(argv.end(), {"-serial", "file:" + path_of(port)});
    }
    return argv;
}

sys::Argv uml_command(const Boot& boot) {
    sys::Argv argv = split(kKernelArguments, ' ');
    argv.insert(argv.begin(),
                {boot.kernel, fmt::format("mem={}M", memory_mib(boot.machine)),
                 "initrd=" + path_of(boot.initramfs), "uml_dir=" + boot.scratch, "umid=guest",
                 fmt::format("random.seed={}", boot.machine.seed), "con=null", "ssl=null"});
    if (!boot.ports) {
        argv.emplace_back("ssl0=fd:0,fd:1");
        return argv;
    }
    // The same date as QEMU's guest has.
    argv.insert(argv.end(), {"time-travel=inf-cpu", "time-travel-start=1767225600000000000"});
    for (std::size_t i = 0; i < boot.ports->size(); ++i) {
        argv.push_back(fmt::format("ssl{}=null,fd:{}", i, boot.ports->at(i)));
    }
    return argv;
}

}  // namespace linmimd::lab
