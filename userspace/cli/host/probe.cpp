// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>
#include <sys/epoll.h>

#include "cli/host/commands.h"
#include "cli/host/probe_output.h"
#include "cli/input.h"
#include "cli/keys.h"
#include "model/input_error.h"
#include "probe/controller.h"
#include "probe/server.h"
#include "report/progress.h"
#include "sys/signals.h"
#include "udp/endpoint.h"

namespace linmimd::cli {
namespace {

struct ProbeArguments {
    std::string key;
    std::string listen = "::";
    probe::PathList paths;
    probe::Limits limits;
    std::size_t mtu = 1500;
    std::optional<Rate> expect;
    bool json = false;
};

int serve(const ProbeArguments& arguments) {
    const udp::Keys keys = read_keys(arguments.key);
    const sys::Address address = udp::parse_endpoint(arguments.listen, probe::kDefaultPort);
    if (!address.is_unicast() && !address.is_unspecified()) {
        throw InputError("--listen: " + address.host() + " is not the address of one host");
    }
    sys::raise_descriptor_limit();
    const sys::Fd signals = sys::stop_signals();
    sys::EventLoop loop;
    probe::Server server(loop, keys, address);
    fmt::print(stderr, "Listening on {}\n", server.address().text());
    loop.watch(signals, EPOLLIN, [&] { loop.stop(); });
    loop.run();
    return 0;
}

int run(const ProbeArguments& arguments) {
    const std::vector<probe::PathSpec>& paths = arguments.paths.paths();
    if (paths.empty()) {
        throw InputError("give at least one path, with --path or --paths");
    }
    const udp::Keys keys = read_keys(arguments.key);
    sys::raise_descriptor_limit();
    const sys::Fd signals = sys::stop_signals();
    sys::EventLoop loop;
    loop.watch(signals, EPOLLIN, [&] { loop.stop(); });
    probe::Controller controller(loop, keys, paths, arguments.limits, arguments.mtu);
    probe::Finding finding;
    {
        report::Progress progress;
        finding = controller.run([&](const probe::Finding& now, std::string_view phase) {
            progress.show(fmt::format(
                "{:.0f} s, {}: {:.1f} Mbit/s{}", now.elapsed.count(), phase, now.total.mbps(),
                now.bound ? fmt::format(", bound {:.1f}", now.bound->mbps()) : ""));
        });
    }
    const ProbeOutput output(paths, controller.readings(), finding, arguments.expect);
    for (const std::string& error : output.errors()) {
        fmt::print(stderr, "linmimd: {}\n", error);
    }
    fmt::print("{}", arguments.json ? output.json() : output.text());
    return output.exit_status();
}

}  // namespace

Command probe_command() {
    const auto a = std::make_shared<ProbeArguments>();
    const Command serve_command{
        "serve",
        "Send and receive test traffic for those who hold the key",
        {key_option(a->key),
         {"--listen", "ADDR:PORT",
          fmt::format("Where to listen (default: every address, port {})", probe::kDefaultPort),
          into(a->listen)}},
        [a] { return serve(*a); }};
    const Command run_command{
        "run",
        "Measure the most that some paths can carry together",
        {key_option(a->key),
         {"--path", "SRC,DST[,VAL]", "Two hosts that run probe serve; either may be local",
          [a](const std::string& text) { a->paths.add(text); }, Count::kAny},
         {"--paths", "FILE", "A file with one such path on each line",
          [a](const std::string& path) { a->paths.add_file(read_text_file(path, 16U << 20U)); },
          Count::kAny},
         {"--expect", "RATE", "Exit with 0 if it is met, 3 if it is not, and 4 if undecided",
          into(a->expect, parse_rate)},
         {"--time", "TIME", "Stop after this long (default 58s)",
          into(a->limits.time, time_of_at_least(Seconds(1)))},
         {"--max-rate", "RATE", "Send no more than this in total, and stop on reaching it",
          into(a->limits.rate, parse_rate)},
         {"--mtu", "BYTES", "The largest IP packet (default 1500, or less if the path needs it)",
          into(a->mtu, integer(probe::kLeastMtu, probe::kLargestMtu))},
         json_flag(a->json)},
        [a] { return run(*a); }};
    return {.name = "probe",
            .summary = "Test the total bandwidth of many paths, with an upper bound",
            .subcommands = {serve_command, run_command, keygen_command()},
            .errors_in_json = true};
}

}  // namespace linmimd::cli
