// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/vm.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>

#include <algorithm>
#include <array>

#include "model/text.h"
#include "sys/process.h"

namespace linmimd::lab {
namespace {

// Any warning becomes a panic, and a panic ends QEMU. The rest only saves time under emulation.
constexpr std::string_view kKernelArguments =
    "console=ttyS0 loglevel=5 panic_on_warn=1 oops=panic panic=-1 tsc=reliable no_timer_check "
    "mitigations=off nokaslr init_on_alloc=0 cryptomgr.notests audit=0 apparmor=0 nowatchdog "
    "random.trust_cpu=on";

std::string path_of(const sys::Fd& fd) {
    return fmt::format("/proc/self/fd/{}", fd.get());
}

sys::Argv qemu_command(const GuestKernel& kernel, const sys::Fd& initramfs,
                       const Machine& machine) {
    return {sys::require_program("qemu-system-x86_64", "qemu-system-x86"), "-nodefaults",
            "-no-user-config", "-no-reboot", "-display", "none", "-nic", "none", "-accel", "tcg",
            "-cpu", "qemu64,+rdrand,+ssse3,+sse4.1,+sse4.2", "-smp", std::to_string(machine.cpus),
            "-m", std::to_string(machine.memory_mib), "-seed", std::to_string(machine.seed),
            "-kernel", kernel.image(), "-initrd", path_of(initramfs),
            // One CPU needs no local APIC, whose timer takes seconds to calibrate.
            "-append", fmt::format("{}{}", kKernelArguments, machine.cpus == 1 ? " nolapic" : "")};
}

// The guest's console, and QEMU's own messages.
class Console {
public:
    void add(std::string_view text) {
        constexpr std::size_t kMostBytes = 1U << 20U;
        log_ += text;
        if (log_.size() > 2 * kMostBytes) {
            log_.erase(0, kMostBytes);
        }
    }

    [[noreturn]] void fail(std::string_view cause) const {
        constexpr std::size_t kLines = 120;
        const std::vector<std::string> lines = split(trim(log_), '\n');
        std::string message = fmt::format("{}. The console log ends:", cause);
        for (std::size_t i = lines.size() - std::min(kLines, lines.size()); i < lines.size(); ++i) {
            message += "\n  " + printable(trim(lines[i]));
        }
        throw std::runtime_error(message);
    }

    [[nodiscard]] int exit_status() const {
        for (const char* sign : {"WARNING: ", "BUG: ", "UBSAN: "}) {
            if (log_.find(sign) != std::string::npos) {
                fail("the guest's kernel warned");
            }
        }
        if (log_.find("Kernel panic") != std::string::npos) {
            fail("the guest's kernel panicked");
        }
        constexpr std::string_view kExit = "linmimd-guest: exit ";
        const std::size_t found = log_.rfind(kExit);
        if (found == std::string::npos) {
            fail("the guest stopped before its job was done");
        }
        return std::stoi(log_.substr(found + kExit.size()));
    }

private:
    std::string log_;
};

}  // namespace

int run_job(const GuestKernel& kernel, const Initramfs& image, const Machine& machine,
            const JobOutput& output, const std::stop_token& stop) {
    Console console;
    const std::array<std::function<void(std::string_view)>, 3> readers{
        [&](std::string_view text) { console.add(text); }, output.out, output.err};
    std::array ports{sys::Pipe::open(), sys::Pipe::open(), sys::Pipe::open()};

    const sys::Fd initramfs = image.pack();
    const sys::Fd nothing = sys::Fd::open("/dev/null", O_RDONLY);
    sys::Argv argv = qemu_command(kernel, initramfs, machine);
    if (machine.cpus == 1) {
        argv.insert(argv.end(),
                    {"-icount", "shift=0,sleep=off", "-rtc", "base=2026-01-01,clock=vm"});
    }
    const int log = ports[0].write.get();
    sys::SpawnOptions options{
        .in = nothing.get(), .out = log, .err = log, .keep = {initramfs.get()}};
    std::vector<pollfd> waiting;
    for (const sys::Pipe& port : ports) {
        argv.insert(argv.end(), {"-serial", "file:" + path_of(port.write)});
        options.keep.push_back(port.write.get());
        waiting.push_back({port.read.get(), POLLIN, 0});
    }
    sys::Child qemu(argv, options);
    for (sys::Pipe& port : ports) {
        port.write = sys::Fd();
    }

    auto heard = std::chrono::steady_clock::now();
    while (std::ranges::any_of(waiting, [](const pollfd& port) { return port.fd >= 0; })) {
        if (stop.stop_requested()) {
            throw std::runtime_error("the guest was stopped");
        }
        if (poll(waiting.data(), waiting.size(), 200) <= 0) {
            if (std::chrono::steady_clock::now() - heard > machine.patience) {
                console.fail("the guest hung: it was silent for " + format_time(machine.patience));
            }
            continue;
        }
        heard = std::chrono::steady_clock::now();
        for (std::size_t i = 0; i < ports.size(); ++i) {
            if (waiting[i].revents == 0) {
                continue;
            }
            const std::string text = ports[i].read.read_some();
            readers[i](text);
            waiting[i].fd = text.empty() ? -1 : waiting[i].fd;
        }
    }
    if (const int status = qemu.wait(); status != 0) {
        console.fail(fmt::format("QEMU failed with status {}", status));
    }
    return console.exit_status();
}

int run_prompt(const GuestKernel& kernel, const Initramfs& image, const Machine& machine) {
    const sys::Fd initramfs = image.pack();
    sys::Argv argv = qemu_command(kernel, initramfs, machine);
    // With signal=off, Ctrl-C goes to the guest.
    argv.insert(argv.end(),
                {"-chardev", "stdio,id=console,signal=off", "-serial", "chardev:console"});
    return sys::Child(argv, {.keep = {initramfs.get()}}).wait();
}

}  // namespace linmimd::lab
