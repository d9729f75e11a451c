// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/run.h"

#include <cstdio>

#include "cli/host/commands.h"
#include "cli/input.h"

namespace linmimd::cli {

Command run_command() {
    struct Arguments {
        double val = 1;
        std::string user;
        sys::Argv command;
    };
    const auto a = std::make_shared<Arguments>();
    return {"run",
            "Run a command whose TCP connections all use linmimd at one value",
            {{"COMMAND", "", "The command and its arguments, after --",
              [a](const std::string& word) { a->command.push_back(word); }, Count::kSome},
             val_option(a->val, Count::kOptional),
             {"--user", "NAME", "Run the command as this user, not as root", into(a->user)}},
            [a] {
                try {
                    host::run_at_value(a->val, a->command, a->user);
                } catch (const sys::SpawnError& error) {
                    // The statuses that a shell gives.
                    std::fprintf(stderr, "linmimd: %s\n", printable(error.what()).c_str());
                    return error.code().value() == ENOENT ? 127 : 126;
                }
            }};
}

}  // namespace linmimd::cli
