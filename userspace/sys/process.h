// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <sys/resource.h>
#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

namespace linmimd::sys {

using Argv = std::vector<std::string>;

// Looks in PATH and then in the sbin folders, which an ordinary user's PATH lacks.
std::optional<std::filesystem::path> find_program(const std::string& name);
// The same, but a missing program is an error that names its Debian package.
std::filesystem::path require_program(const std::string& name, std::string_view package);

struct SpawnOptions {
    // Descriptors for the child's standard streams; -1 shares ours.
    int in = -1;
    int out = -1;
    int err = -1;
    // Further descriptors that stay open in the child, under the same numbers.
    std::vector<int> keep{};
    // Runs in the child just before exec, so it may make only async-signal-safe calls.
    std::function<void()> prepare{};
};

// The program could not be started.
class SpawnError : public std::system_error {
public:
    SpawnError(int code, const std::string& program)
        : std::system_error(code, std::generic_category(), "cannot run " + program) {}
};

// Puts a program in this process's place, or throws SpawnError.
[[noreturn]] void exec(const Argv& argv);

// A child process. It is killed if its owner, or the thread that made it, goes away first.
class Child {
public:
    explicit Child(const Argv& argv, const SpawnOptions& options = {});
    Child(const Child&) = delete;
    Child& operator=(const Child&) = delete;
    ~Child();

    [[nodiscard]] pid_t pid() const { return pid_; }
    // The exit status as a shell gives it: 128 + N after signal N.
    int wait();
    // What it used; known after wait().
    [[nodiscard]] const rusage& usage() const { return usage_; }

private:
    pid_t pid_ = -1;
    rusage usage_{};
};

struct Finished {
    int status = 0;
    std::string out;
    std::string err;
};

// Runs a program to its end, with no shell in between.
Finished run(const Argv& argv, std::string_view input = {});
// The same, returning its output. A failure is an error that quotes the program's message.
std::string run_checked(const Argv& argv, std::string_view input = {});

// Writes `word` so that a POSIX shell reads it as one literal word.
std::string shell_quote(std::string_view word);

}  // namespace linmimd::sys
