// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <sstream>
#include <thread>

#include "bench/measured.h"
#include "bench/tools.h"
#include "cast/replay.h"
#include "report/table.h"
#include "sys/parallel.h"

namespace linmimd::bench {
namespace {

using report::fixed;
using Pattern = cast::Transcript::Pattern;

std::string replays() {
    Rows one{{"One receiver, 20% loss", "random", "periodic", "bursty"}};
    for (const std::string& policy : cast::usual_policies(1)) {
        one.push_back({policy});
        for (const Pattern pattern : {Pattern::kRandom, Pattern::kPeriodic, Pattern::kBursty}) {
            const cast::Replay result = cast::replay(
                cast::Transcript::generate(pattern, 200000, 1, 0.2, 30, 1), {policy}, 30, 1);
            one.back().push_back(fmt::format(
                "{:.1f}%, lag {:.0f}", 100 * result.policies[0].mean.back() / result.best.back(),
                result.policies[0].worst_lag));
        }
    }
    Rows many{{"Receivers, 20% random loss"}};
    std::ranges::copy(cast::usual_policies(2), std::back_inserter(many[0]));
    for (const std::size_t receivers : {12, 24, 1000}) {
        const cast::Replay result = cast::replay(
            cast::Transcript::generate(Pattern::kRandom, 200000, receivers, 0.2, 30, 1),
            cast::usual_policies(2), 30, 1);
        many.push_back({std::to_string(receivers)});
        for (const cast::Prefixes& policy : result.policies) {
            many.back().push_back(report::percent(policy.mean.back() / result.best.back()));
        }
    }
    return markdown_table(one) + "\n" + markdown_table(many);
}

constexpr int kRaceBytes = 50'000'000;

std::string race(const std::string& tool, int loss) {
    constexpr int kReceivers = 16;
    const std::filesystem::path source = SOURCE_DIR;
    sys::Argv argv{built("linmimd-lab"),
                   "shell",
                   "--engine",
                   "uml",
                   "--memory",
                   "4096",
                   "--timeout",
                   "900s",
                   "--with",
                   source / "vm/fleet",
                   "--with",
                   source / "bench/cast-race"};
    for (const auto& [program, package] : {std::pair{"uftp", "uftp"},
                                           {"uftpd", "uftp"},
                                           {"udp-sender", "udpcast"},
                                           {"udp-receiver", "udpcast"}}) {
        argv.insert(argv.end(), {"--with", sys::require_program(program, package)});
    }
    argv.insert(argv.end(), {"--", "cast-race", tool, std::to_string(kReceivers),
                             std::to_string(loss), std::to_string(kRaceBytes)});
    double seconds = 0;
    double packets = 0;
    int identical = 0;
    std::istringstream(sys::run_checked(argv)) >> seconds >> packets >> identical;
    std::string cell = fmt::format(
        "{:.2f} s, {:.3f}{}", seconds, packets / (kRaceBytes / 1472.0 / (1 - loss / 100.0)),
        identical == kReceivers ? "" : fmt::format("; only {} copies", identical));
    fmt::print(stderr, "cast {} {}%: {}\n", tool, loss, cell);
    return cell;
}

std::string races(const Context& context) {
    const std::vector<int> losses{0, 1, 5};
    Rows rows{{"16 receivers", "linmimd-cast", "uftp", "udpcast"}};
    const std::size_t tools = rows[0].size() - 1;
    for (const int loss : losses) {
        rows.emplace_back(1 + tools, fmt::format("{}% loss", loss));
    }
    sys::parallel_for(
        losses.size() * tools, context.jobs, [&](std::size_t i, const std::stop_token&) {
            rows[1 + i / tools][1 + i % tools] = race(rows[0][1 + i % tools], losses[i / tools]);
        });
    return markdown_table(rows);
}

std::vector<std::string> on_loopback(const std::string& tool, std::uint64_t bytes) {
    const Scratch scratch;
    const std::string file = scratch.path("file");
    const std::string out = scratch.path("out");
    const std::string key = scratch.write("key", "the key of the benchmark");
    std::filesystem::create_directory(out);
    sys::run_checked({"dd", "if=/dev/urandom", "of=" + file, "bs=1MB",
                      fmt::format("count={}", bytes / 1000000), "conv=fsync"});
    const bool ours = tool != "uftp";
    Measured receiver(ours ? sys::Argv{built(tool), "recv", "--key", key, "--listen",
                                       "127.0.0.1:27464", "--out", out}
                           : sys::Argv{"uftpd", "-d", "-I", "127.0.0.1", "-p", "27464", "-B",
                                       "8000000", "-D", out});
    std::this_thread::sleep_for(Seconds(2));
    const auto start = std::chrono::steady_clock::now();
    const Cost sender =
        Measured(ours
                     ? sys::Argv{built(tool), "send", "--key", key, "--to", "127.0.0.1:27464", file}
                     : sys::Argv{"uftp", "-I", "127.0.0.1", "-M", "127.0.0.1", "-p", "27464", "-Y",
                                 "none", "-R", "-1", "-B", "8000000", "-b", "8800", "-r",
                                 "0.02:0.01:1", file})
            .finish();
    const Seconds taken = std::chrono::steady_clock::now() - start;
    kill(receiver.pid(), SIGTERM);
    const Cost other_end = receiver.finish();
    sys::run_checked({"cmp", file, out + "/file"});
    return {fmt::format("{}, {} MB", tool, bytes / 1000000),
            fixed(Rate::from_bytes(static_cast<double>(bytes), taken).mbps(), 0),
            fixed(sender.peak_mib, 1), fixed(other_end.peak_mib, 1)};
}

std::string loopback_race() {
    Rows rows{{"On loopback", "Mbit/s", "Sender, MiB", "Receiver, MiB"}};
    for (const std::uint64_t bytes : {100'000'000, 1'000'000'000}) {
        rows.insert(rows.end(), {on_loopback("linmimd-cast", bytes), on_loopback("uftp", bytes)});
    }
    return markdown_table(rows);
}

}  // namespace

std::string cast_tables(const Context& context) {
    // First, while this process is small: a child's peak memory starts at its parent's.
    const std::string speed = loopback_race() + "\n" + code_table();
    fmt::print(stderr, "{}", speed);
    return races(context) + "\n" + speed + "\n" + replays();
}

}  // namespace linmimd::bench
