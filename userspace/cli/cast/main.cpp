// SPDX-License-Identifier: GPL-2.0-or-later
#include <net/if.h>

#include <csignal>

#include "cli/cast/commands.h"
#include "cli/input.h"
#include "cli/keys.h"
#include "model/input_error.h"
#include "model/text.h"

namespace linmimd::cli {

Option interface_option(unsigned& device) {
    return {"--interface", "NAME", "For a group: the interface to use (default: the route's)",
            [&device](const std::string& name) {
                if ((device = if_nametoindex(name.c_str())) == 0) {
                    throw InputError("there is no interface " + quote(name));
                }
            }};
}

Option feedback_option(std::uint16_t& port) {
    return {"--feedback-port", "N",
            "The UDP port for what passes between the sender and each receiver (default: any)",
            into(port, integer(1, 65535))};
}

Option silence_option(Seconds& timeout) {
    return {"--timeout", "TIME", "Give up on the other end after this much silence (default 10s)",
            into(timeout, time_of_at_least(Seconds(1)))};
}

}  // namespace linmimd::cli

int main(int argc, char** argv) {
    using namespace linmimd::cli;
    // A closed pipe or a file size limit must be an error that the other end hears of.
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
    return run_program(
        {.name = "linmimd-cast",
         .summary = "Send files to one host or many, over lossy links",
         .subcommands = {cast_send_command(), cast_recv_command(), cast_replay_command(),
                         keygen_command()},
         .more_statuses =
             "23 if some entries are missing from a copy, and 24 if some only changed meanwhile"},
        argc, argv);
}
