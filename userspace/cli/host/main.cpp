// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/host/commands.h"

int main(int argc, char** argv) {
    using namespace linmimd::cli;
    return run_program({.name = "linmimd",
                        .summary = "Share bandwidth by value, on hosts and routers",
                        .subcommands = {raem_command()}},
                       argc, argv);
}
