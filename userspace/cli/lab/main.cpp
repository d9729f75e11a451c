// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/lab/commands.h"

int main(int argc, char** argv) {
    using namespace linmimd::cli;
    return run_program({.name = "linmimd-lab",
                        .summary = "Measure how a network shares its bandwidth",
                        .subcommands = {lab_run_command(), lab_plan_command(), lab_sim_command(),
                                        lab_report_command(), lab_import_command(),
                                        lab_generate_command(), lab_shell_command()}},
                       argc, argv);
}
