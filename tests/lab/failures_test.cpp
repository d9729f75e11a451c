// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/lab.h"

using namespace linmimd;
using Catch::Contains;

TEST_CASE("a command's output, errors and status come back from the guest", "[failures]") {
    const auto finished =
        test::lab("shell", {"--", "sh", "-c", "echo \"$0\"; echo e >&2; exit 7", "a 'b' $c"});
    CHECK(finished.status == 7);
    CHECK(finished.out == "a 'b' $c\n");
    CHECK_THAT(finished.err, Catch::EndsWith("e\n"));
}

TEST_CASE("a guest that goes wrong ends in an error with its console", "[failures]") {
    const auto [script, cause, console] = GENERATE(table<std::string, std::string, std::string>({
        {"rm /busybox/poweroff", "panicked", "Attempted to kill init"},
        {"echo '<4>WARNING: CPU: 0 at here' >/dev/kmsg", "warned", "at here"},
        {"echo stuck >/dev/console; while :; do :; done", "hung", "stuck"},
    }));
    const auto finished = test::lab("shell", {"--timeout", "15s", "--", "sh", "-c", script});
    CHECK(finished.status == 1);
    CHECK_THAT(finished.err, Contains(cause) && Contains(console));
}

TEST_CASE("what the guest's kernel lacks or refuses is bad input", "[failures]") {
    const auto [option, value, cause] = GENERATE(table<std::string, std::string, std::string>({
        {"--cc", "linmind", "no congestion control named 'linmind'"},
        {"--set", "gamma=1", "unknown module parameter 'gamma'"},
        {"--set", "beta_ppm=0", "refuses '0' for beta_ppm"},
        {"--set", "vegas.delta=1", "tcp_vegas has no parameter 'delta'"},
        {"--set", "cdg.window=3", "tcp_cdg does not load with 'window=3'"},
    }));
    const auto finished = test::lab("run", {test::scenario_path("random-loss"), option, value});
    CHECK(finished.status == 2);
    CHECK_THAT(finished.err, Contains(cause));
}
