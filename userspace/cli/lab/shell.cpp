// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "cli/input.h"
#include "cli/lab/commands.h"
#include "cli/lab/options.h"
#include "lab/guest_image.h"
#include "lab/job.h"
#include "model/input_error.h"
#include "sys/process.h"

namespace linmimd::cli {
namespace {

struct ShellArguments {
    std::string kernel;
    std::optional<lab::Engine> engine;
    lab::Sender sender = lab::Sender::kModule;
    lab::Machine machine;
    std::vector<std::filesystem::path> files;
    std::string job;
    std::optional<Scenario> scenario;
};

auto copy_to(std::FILE* stream) {
    return [stream](std::string_view text) {
        std::fwrite(text.data(), 1, text.size(), stream);
        std::fflush(stream);
    };
}

// From the descriptor, since /dev/stdin cannot be opened on another user's pipe.
std::string read_script() {
    constexpr std::size_t kLongest = 1U << 20U;
    std::string bytes(kLongest + 1, '\0');
    bytes.resize(std::fread(bytes.data(), 1, bytes.size(), stdin));
    if (bytes.size() > kLongest) {
        throw InputError("the script is larger than the limit of 1 MiB");
    }
    return decode_text("the script", bytes).text;
}

// A script may spin, or expect one of Debian's kernels, so only QEMU is sure to run it.
lab::GuestKernel choose_kernel(const ShellArguments& arguments) {
    const auto engine =
        arguments.kernel.empty() ? arguments.engine.value_or(lab::Engine::kQemu) : arguments.engine;
    if (engine == lab::Engine::kUml && arguments.machine.cpus > 1) {
        throw InputError("--cpus: User-Mode Linux has one CPU; use --engine qemu");
    }
    return lab::GuestKernel::find(arguments.kernel, engine, arguments.sender);
}

int shell(const ShellArguments& arguments) {
    const lab::GuestKernel kernel = choose_kernel(arguments);
    lab::Initramfs image = lab::shell_image(kernel, arguments.sender);
    for (const auto& file : arguments.files) {
        image.add_program("/usr/local/bin" / file.filename(), file);
        image.add_link("/root" / file.filename(), "/usr/local/bin" / file.filename());
    }
    if (arguments.scenario) {
        lab::check_engine_suits(*arguments.scenario, kernel.engine());
        image.add_text(
            "/network.json",
            lab::job_to_json({*arguments.scenario, {}, arguments.machine.seed, kernel.engine()}));
    }
    if (!arguments.job.empty()) {
        image.add_text("/job", arguments.job);
    } else if (isatty(STDIN_FILENO) == 0) {
        image.add_text("/script", read_script());
        image.add_text("/job", "exec bash /script");
    } else {
        return lab::run_prompt(kernel, image, arguments.machine);
    }
    return lab::run_job(kernel, image, arguments.machine, {copy_to(stdout), copy_to(stderr)});
}

}  // namespace

Command lab_shell_command() {
    const auto a = std::make_shared<ShellArguments>();
    const auto add_file = [a](const std::string& path) {
        if (!std::filesystem::is_regular_file(path)) {
            throw InputError(quote(path) + " is not a file");
        }
        a->files.emplace_back(path);
    };
    return {
        "shell",
        "Open a prompt in the VM, or run a command or the script on standard input there",
        {{"COMMAND", "", "A command and its arguments, after --",
          [a](const std::string& word) { a->job += sys::shell_quote(word) + " "; }, Count::kAny},
         sender_option(a->sender),
         engine_option(a->engine, "auto is qemu"),
         kernel_option(a->kernel),
         {"--cpus", "N", "CPUs; with more than one the guest runs in real time (default 1)",
          into(a->machine.cpus, integer(1, 64))},
         memory_option(a->machine, "1024"),
         {"--with", "FILE", "Copy a file or a program into the guest; may be repeated", add_file,
          Count::kAny},
         {"--scenario", "FILE", "Build this scenario's network first, with no traffic",
          into(a->scenario, read_scenario)},
         seed_option(a->machine.seed),
         timeout_option(a->machine)},
        [a] { return shell(*a); }};
}

}  // namespace linmimd::cli
