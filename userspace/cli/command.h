// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace linmimd::cli {

enum class Count { kOptional, kRequired, kAny, kSome };

struct Option {
    std::string name;         // "--rate", or "FILE" for a positional argument
    std::string placeholder;  // "RATE"; empty for a flag or a positional argument
    std::string help;
    // Called once for each value. It throws InputError to refuse one.
    std::function<void(const std::string&)> take;
    Count count = Count::kOptional;

    [[nodiscard]] bool positional() const { return !name.starts_with('-'); }
    [[nodiscard]] bool repeats() const { return count == Count::kAny || count == Count::kSome; }
    [[nodiscard]] bool required() const {
        return count == Count::kRequired || count == Count::kSome;
    }
};

// A program or a subcommand, as data. It has either an action or subcommands.
struct Command {
    std::string name;
    std::string summary;
    std::vector<Option> options{};
    std::function<int()> action{};
    std::vector<Command> subcommands{};
    // With --json, a failure here or below also prints a document, with the key "error".
    bool errors_in_json = false;
    // For a program's man page: a sentence on its exit statuses above 2.
    std::string more_statuses{};
};

// Parses the command line, runs the chosen action, reports any error, and gives the exit status.
int run_program(const Command& program, int argc, char** argv);

// Builders for the usual options. The target must outlive the command.
inline Option flag(std::string name, std::string help, bool& target) {
    return {std::move(name), "", std::move(help), [&target](const std::string&) { target = true; }};
}

template <typename T, typename Parser>
auto into(T& target, Parser parser) {
    return [&target, parser](const std::string& text) { target = parser(text); };
}

template <typename T>
auto into(T& target) {
    return [&target](const std::string& text) { target = text; };
}

}  // namespace linmimd::cli
