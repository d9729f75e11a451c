// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/run.h"

#include <fmt/core.h>

#include <cstdio>

#include "cli/host/commands.h"
#include "cli/input.h"
#include "cli/terms_options.h"
#include "host/jobs.h"
#include "model/input_error.h"
#include "model/policy.h"

namespace linmimd::cli {
namespace {

std::string parse_job_name(const std::string& text) {
    if (constexpr std::size_t kMost = sizeof(linmimd_job_entry::name) - 1; text.size() > kMost) {
        throw InputError("a name has at most " + std::to_string(kMost) + " bytes");
    }
    return text;
}

void say_deadline(const Deadline& deadline) {
    const std::chrono::hh_mm_ss left(std::chrono::round<std::chrono::seconds>(deadline.left()));
    fmt::print(stderr, "linmimd: the deadline is {}, in {} h {} min {} s\n",
               format_local(deadline.wall(), "%a %F %T %Z"), left.hours().count(),
               left.minutes().count(), left.seconds().count());
}

}  // namespace

Command run_command() {
    struct Arguments {
        TermsChange terms;
        host::RunOptions options;
        sys::Argv command;
    };
    const auto a = std::make_shared<Arguments>();
    std::vector<Option> options = terms_options(a->terms, false);
    options.insert(
        options.end(),
        {{"COMMAND", "", "The command and its arguments, after --",
          [a](const std::string& word) { a->command.push_back(word); }, Count::kSome},
         flag("--receiver-may-raise", "Let a receiver's terms raise the job's bid",
              a->options.terms.receiver_may_raise),
         {"--name", "NAME", "The job's name (default: the command's)",
          into(a->options.name, parse_job_name)},
         {"--team", "NAME", "Hold --min, --max and --weight for the sum of this team, on all hosts",
          [a](const std::string& name) {
              check_team(name, {.max = Rate{1}});
              a->options.team = name;
          }},
         {"--user", "NAME", "Run the command as this user, not as root", into(a->options.user)}});
    return {"run", "Run a command whose connections are one job, with a value or other terms",
            options, [a] {
                Terms& terms = a->options.terms;
                terms = a->terms.applied_to(terms);
                terms.val = terms.val_in_force();
                if (terms.size > 0) {
                    terms.check();
                    say_deadline(terms.deadline);
                }
                try {
                    host::run_as_job(a->options, a->command);
                } catch (const sys::SpawnError& error) {
                    // The statuses that a shell gives.
                    std::fprintf(stderr, "linmimd: %s\n", printable(error.what()).c_str());
                    return error.code().value() == ENOENT ? 127 : 126;
                }
            }};
}

}  // namespace linmimd::cli
