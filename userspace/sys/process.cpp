// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/process.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <sstream>

#include <algorithm>
#include "sys/error.h"
#include "sys/fd.h"
#include "sys/files.h"

namespace linmimd::sys {
namespace {

// The arguments of execvp(). They point into `argv`.
struct Invocation {
    explicit Invocation(const Argv& argv) {
        const auto found = find_program(argv.at(0));
        if (!found) {
            throw SpawnError(ENOENT, argv[0]);
        }
        program = *found;
        for (const auto& word : argv) {
            words.push_back(const_cast<char*>(word.c_str()));
        }
        words.push_back(nullptr);
    }

    std::filesystem::path program;
    std::vector<char*> words;
};

[[noreturn]] void become(const Invocation& invocation, const SpawnOptions& options, int report) {
    int stream = 0;
    for (const int fd : {options.in, options.out, options.err}) {
        if (fd >= 0) {
            dup2(fd, stream);
        }
        ++stream;
    }
    for (const int fd : options.keep) {
        fcntl(fd, F_SETFD, 0);
    }
    if (options.prepare) {
        options.prepare();
    }
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    execvp(invocation.program.c_str(), invocation.words.data());
    const char code = static_cast<char>(errno);
    _exit(write(report, &code, 1) == 1 ? 127 : 126);
}

std::string contents(const Fd& file) {
    return read_file(fmt::format("/proc/self/fd/{}", file.get()));
}

}  // namespace

std::optional<std::filesystem::path> find_program(const std::string& name) {
    if (name.find('/') != std::string::npos) {
        return name;
    }
    const char* path = std::getenv("PATH");
    std::istringstream folders(std::string(path != nullptr ? path : "") +
                               ":/usr/bin:/bin:/usr/sbin:/sbin");
    for (std::string folder; std::getline(folders, folder, ':');) {
        const auto candidate = std::filesystem::path(folder) / name;
        if (!folder.empty() && access(candidate.c_str(), X_OK) == 0 && !is_directory(candidate)) {
            return candidate;
        }
    }
    return std::nullopt;
}

std::filesystem::path require_program(const std::string& name, std::string_view package) {
    if (auto path = find_program(name)) {
        return *path;
    }
    throw std::runtime_error(
        fmt::format("{} is missing; install it with: apt-get install {}", name, package));
}

void exec(const Argv& argv) {
    const Invocation invocation(argv);
    execvp(invocation.program.c_str(), invocation.words.data());
    throw SpawnError(errno, argv[0]);
}

Child::Child(const Argv& argv, const SpawnOptions& options) {
    const Invocation invocation(argv);
    // The pipe closes on a successful exec, and carries errno otherwise.
    Pipe report = Pipe::open();
    pid_ = check(fork(), "fork");
    if (pid_ == 0) {
        become(invocation, options, report.write.get());
    }
    report.write = Fd();
    if (const std::string code = report.read.read_some(); !code.empty()) {
        wait();
        throw SpawnError(code[0], argv[0]);
    }
}

Child::~Child() {
    if (pid_ > 0) {
        kill(pid_, SIGKILL);
        TEMP_FAILURE_RETRY(waitpid(pid_, nullptr, 0));
    }
}

int Child::wait() {
    int status = 0;
    check(TEMP_FAILURE_RETRY(wait4(pid_, &status, 0, &usage_)), "waitpid");
    pid_ = -1;
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

Finished run(const Argv& argv, std::string_view input) {
    const Fd in = Fd::memory("stdin");
    const Fd out = Fd::memory("stdout");
    const Fd err = Fd::memory("stderr");
    in.write_all(input);
    lseek(in.get(), 0, SEEK_SET);
    const int status = Child(argv, {.in = in.get(), .out = out.get(), .err = err.get()}).wait();
    return {status, contents(out), contents(err)};
}

std::string run_checked(const Argv& argv, std::string_view input) {
    Finished finished = run(argv, input);
    if (finished.status != 0) {
        finished.err.erase(finished.err.find_last_not_of('\n') + 1);
        throw std::runtime_error(
            fmt::format("{} failed with status {}: {}", argv[0], finished.status, finished.err));
    }
    return finished.out;
}

std::string shell_quote(std::string_view word) {
    const auto is_plain = [](unsigned char c) {
        return std::isalnum(c) != 0 || c == '.' || c == '_' || c == '/';
    };
    if (!word.empty() && std::ranges::all_of(word, is_plain)) {
        return std::string(word);
    }
    std::string quoted = "'";
    for (const char c : word) {
        quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
    }
    return quoted + "'";
}

}  // namespace linmimd::sys
