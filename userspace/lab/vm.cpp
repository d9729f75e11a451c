// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/vm.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/personality.h>

#include <algorithm>
#include <array>

#include "model/text.h"
#include "sys/parallel.h"
#include "sys/process.h"
#include "sys/scratch.h"

namespace linmimd::lab {
namespace {

sys::Argv command(const GuestKernel& kernel, const Boot& boot) {
    return kernel.engine() == Engine::kUml ? uml_command(boot) : qemu_command(boot);
}

// UML lays the guest's memory out after its own heap, and dumps core on a panic.
void prepare_process() {
    const rlimit no_core{0, 0};
    personality(ADDR_NO_RANDOMIZE);
    setrlimit(RLIMIT_CORE, &no_core);
}

// The guest's console, and the engine's own messages.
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

    [[nodiscard]] int exit_status(Engine engine, int engine_status) const {
        if (has("Out of memory") || has("page allocation failure") || has("deadlocked on memory")) {
            fail("the guest ran short of memory; raise --memory");
        }
        for (const char* sign : {"WARNING: ", "BUG: ", "UBSAN: "}) {
            if (has(sign)) {
                fail("the guest's kernel warned");
            }
        }
        if (has("Kernel panic")) {
            fail("the guest's kernel panicked");
        }
        if (engine_status != 0) {
            fail(engine == Engine::kQemu
                     ? fmt::format("QEMU failed with status {}", engine_status)
                     : fmt::format("User-Mode Linux failed with status {}; where the host forbids "
                                   "ptrace, use --engine qemu",
                                   engine_status));
        }
        constexpr std::string_view kExit = "linmimd-guest: exit ";
        const std::size_t found = log_.rfind(kExit);
        if (found == std::string::npos) {
            fail("the guest stopped before its job was done");
        }
        return std::stoi(log_.substr(found + kExit.size()));
    }

private:
    [[nodiscard]] bool has(std::string_view text) const {
        return log_.find(text) != std::string::npos;
    }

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
    const sys::Scratch scratch;
    const int log = ports[0].write.get();
    const Boot boot{kernel.image(),
                    machine,
                    initramfs.get(),
                    {{log, ports[1].write.get(), ports[2].write.get()}},
                    scratch.path()};
    sys::SpawnOptions options{.in = nothing.get(),
                              .out = log,
                              .err = log,
                              .keep = {initramfs.get()},
                              .prepare = prepare_process};
    // Each system call passes between two of UML's processes, which is far quicker on one CPU.
    std::optional<sys::CpuClaim> cpu;
    if (kernel.engine() == Engine::kUml) {
        cpu.emplace();
        options.prepare = [&] {
            cpu->move_there();
            prepare_process();
        };
    }
    std::vector<pollfd> waiting;
    for (const sys::Pipe& port : ports) {
        options.keep.push_back(port.write.get());
        waiting.push_back({port.read.get(), POLLIN, 0});
    }
    sys::Child engine(command(kernel, boot), options);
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
    return console.exit_status(kernel.engine(), engine.wait());
}

int run_prompt(const GuestKernel& kernel, const Initramfs& image, const Machine& machine) {
    const sys::Fd initramfs = image.pack();
    const sys::Scratch scratch;
    const Boot boot{kernel.image(), machine, initramfs.get(), std::nullopt, scratch.path()};
    return sys::Child(command(kernel, boot),
                      {.keep = {initramfs.get()}, .prepare = prepare_process})
        .wait();
}

}  // namespace linmimd::lab
