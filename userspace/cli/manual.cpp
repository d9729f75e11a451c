// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/manual.h"

#include <fmt/core.h>

#include "model/text.h"

namespace linmimd::cli {
namespace {

using Visitor = std::function<void(const std::string& path, const Command&)>;

void walk(const Command& command, const std::string& path, const Visitor& visit) {
    visit(path, command);
    for (const Command& subcommand : command.subcommands) {
        walk(subcommand, path + " " + subcommand.name, visit);
    }
}

std::string roff(std::string_view text) {
    std::string escaped = "\\&";
    for (const char c : text) {
        escaped += c == '-' ? "\\-" : c == '\\' ? "\\e" : std::string{c};
    }
    return escaped;
}

std::string spelled(const Option& option) {
    return option.name + (option.placeholder.empty() ? "" : " " + option.placeholder) +
           (option.positional() && option.repeats() ? "..." : "");
}

}  // namespace

std::string manual_page(const Command& program) {
    std::string page = fmt::format(
        ".TH {0} 1 \"\" \"linmimd {1}\"\n.SH NAME\n{0} \\- {2}\n.SH SYNOPSIS\n.B {0}\n.I "
        "COMMAND\n[\\fIOPTION\\fR]...\n"
        ".SH DESCRIPTION\nRates and times are spelled as for\n.BR tc (8),\nsuch as 20mbit and "
        "10ms.\n"
        "Progress and errors go to standard error.\n.SH COMMANDS\n",
        program.name, LINMIMD_VERSION, roff(program.summary));
    walk(program, program.name, [&](const std::string& path, const Command& command) {
        if (!command.action) {
            return;
        }
        page += fmt::format(".SS {}\n{}.\n", roff(path), roff(command.summary));
        for (const Option& option : command.options) {
            page += fmt::format(".TP\n.B {}\n{}.{}\n", roff(spelled(option)), roff(option.help),
                                option.required() ? " Required." : "");
        }
    });
    return page + ".SH EXIT STATUS\n0 when done, 1 on failure, 2 for bad usage or bad input.\n" +
           (program.more_statuses.empty() ? "" : roff(program.more_statuses) + ".\n") +
           ".SH SEE ALSO\n.BR tc\\-raem (8),\nand the manual in\n.IR /usr/share/doc/linmimd .\n";
}

std::string bash_completion(const Command& program) {
    std::string known;
    std::string offers;
    walk(program, program.name, [&](const std::string& path, const Command& command) {
        std::vector<std::string> words;
        for (const Command& subcommand : command.subcommands) {
            words.push_back(subcommand.name);
        }
        std::string devices;
        for (const Option& option : command.options) {
            if (!option.positional()) {
                words.push_back(option.name);
            } else if (option.name == "DEVICE") {
                devices = " $(ls /sys/class/net)";
            }
        }
        known += fmt::format("{}'{}'", known.empty() ? "" : " | ", path);
        offers +=
            fmt::format("    '{}') words=\"{} --help{}\" ;;\n", path, join(words, " "), devices);
        // Where a file may be meant, offer options only after a dash.
        if (command.action && devices.empty()) {
            offers.insert(offers.size() - 3, "; [[ $2 == -* ]] || words= ");
        }
    });
    return fmt::format(R"(# bash completion for {0}
_{0}() {{
  local path={0} word words
  for word in "${{COMP_WORDS[@]:1:COMP_CWORD-1}}"; do
    case "$path $word" in {1}) path="$path $word" ;; esac
  done
  case $path in
{2}  esac
  COMPREPLY=()
  for word in $words; do
    [[ $word == "$2"* ]] && COMPREPLY+=("$word")
  done
  return 0
}}
complete -o default -F _{0} {0}
)",
                       program.name, known, offers);
}

}  // namespace linmimd::cli
