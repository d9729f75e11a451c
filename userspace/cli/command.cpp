// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/command.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <cstdio>
#include <span>

#include "cli/manual.h"
#include "model/input_error.h"
#include "model/notices.h"
#include "model/text.h"
#include "sys/error.h"

namespace linmimd::cli {
namespace {

void declare(CLI::App& app, const Command& command) {
    for (const Option& option : command.options) {
        if (!option.positional() && option.placeholder.empty()) {
            app.add_flag(option.name)->description(option.help);
            continue;
        }
        CLI::Option* added = app.add_option(option.name, CLI::callback_t(), option.help);
        added->type_name(option.placeholder)->required(option.required() && !option.positional());
        if (option.repeats()) {
            added->take_all();
        }
        if (option.repeats() && option.positional()) {
            added->expected(1, -1)->allow_extra_args();
        }
    }
    for (const Command& subcommand : command.subcommands) {
        declare(*app.add_subcommand(subcommand.name, subcommand.summary), subcommand);
    }
    app.require_subcommand(0, command.subcommands.empty() ? 0 : 1);
}

void take_values(const Option& option, const std::vector<std::string>& values) {
    if (values.empty() && option.required()) {
        throw InputError(option.name + " is required; see --help");
    }
    try {
        std::ranges::for_each(values, option.take);
    } catch (const InputError& error) {
        throw InputError((option.positional() ? "" : option.name + ": ") + error.what());
    }
}

// `literal` holds the words after "--", which CLI11 would split if they looked like "[a,b]".
int execute(const CLI::App& app, const Command& command, std::vector<std::string> literal) {
    for (const Option& option : command.options) {
        std::vector<std::string> values = app.get_option(option.name)->results();
        while (option.positional() && !literal.empty() && (option.repeats() || values.empty())) {
            values.push_back(literal.front());
            literal.erase(literal.begin());
        }
        take_values(option, values);
    }
    std::vector<std::string> names;
    for (const Command& subcommand : command.subcommands) {
        if (const CLI::App* chosen = app.get_subcommand(subcommand.name); chosen->parsed()) {
            return execute(*chosen, subcommand, std::move(literal));
        }
        names.push_back(subcommand.name);
    }
    if (!command.action) {
        throw InputError("choose a command: " + join(names, ", "));
    }
    if (!literal.empty()) {
        throw InputError("unexpected argument " + quote(literal.front()));
    }
    return command.action();
}

bool wants_errors_in_json(const Command& program, std::span<char*> words) {
    const auto chosen = words.size() > 1
                            ? std::ranges::find(program.subcommands, words[1], &Command::name)
                            : program.subcommands.end();
    return chosen != program.subcommands.end() && chosen->errors_in_json &&
           std::ranges::count(words, std::string_view("--json")) > 0;
}

}  // namespace

int run_program(const Command& program, int argc, char** argv) {
    const auto fail = [&](const std::string& message, int status) {
        std::fprintf(stderr, "%s: %s\n", program.name.c_str(), message.c_str());
        if (wants_errors_in_json(program, {argv, argv + argc})) {
            std::printf("{\"version\":1,\"error\":%s}\n", double_quote(message).c_str());
        }
        return status;
    };
    on_warning([name = program.name](const std::string& message) {
        std::fprintf(stderr, "%s: warning: %s\n", name.c_str(), message.c_str());
    });
    try {
        CLI::App app(program.summary, program.name);
        app.set_version_flag("--version", program.name + " " LINMIMD_VERSION);
        declare(app, program);
        std::string document;
        app.add_option("--print", document, "Print the manual page or the bash completion")
            ->check(CLI::IsMember({"manual", "completion"}));
        char** const end = argv + argc;
        char** const dashes = std::find(argv, end, std::string_view("--"));
        try {
            app.parse(static_cast<int>(dashes - argv), argv);
        } catch (const CLI::Success& request) {
            return app.exit(request);
        }
        if (!document.empty()) {
            std::fputs((document == "manual" ? manual_page : bash_completion)(program).c_str(),
                       stdout);
            return 0;
        }
        const int status = execute(app, program, {dashes == end ? end : dashes + 1, end});
        sys::check(std::fflush(stdout), "cannot write the output");
        return status;
    } catch (const CLI::ParseError& error) {
        return fail(printable(error.what()) + "; see --help", 2);
    } catch (const InputError& error) {
        return fail(error.what(), 2);
    } catch (const std::exception& error) {
        return fail(error.what(), 1);
    }
}

}  // namespace linmimd::cli
