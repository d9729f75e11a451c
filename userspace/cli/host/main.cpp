// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/host/commands.h"
#include "host/agent/presence.h"

int main(int argc, char** argv) {
    using namespace linmimd::cli;
    if (argc > 1 && std::string_view(argv[1]) != "agent") {
        linmimd::host::revive_agent();
    }
    return run_program(
        {.name = "linmimd",
         .summary = "Share bandwidth by value, on hosts and routers",
         .subcommands = {enable_command(), disable_command(), doctor_command(), run_command(),
                         set_command(), policy_command(), flows_command(), metrics_command(),
                         sender_command(), raem_command(), agent_command(argv), reset_command(),
                         probe_command()}},
        argc, argv);
}
