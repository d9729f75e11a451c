// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <sstream>
#include <thread>

#include "bench/measured.h"
#include "bench/tables.h"
#include "bench/tools.h"
#include "cast/replay/replay.h"
#include "report/table.h"
#include "sys/parallel.h"

namespace linmimd::bench {
namespace {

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

constexpr int kRaceBytes = 20'000'000;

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

struct Copier {
    std::string name;
    sys::Argv receive;
    sys::Argv send;
    bool receiver_ends = false;  // the copy is complete only then
    bool then_sync = false;
};

std::vector<Copier> copiers(const Scratch& scratch) {
    const std::string file = scratch.path("file");
    const std::string out = scratch.path("out");
    const std::string key = scratch.write("key", "the key of the benchmark");
    const std::string cast = built("linmimd-cast");
    const std::string socat = sys::require_program("socat", "socat");
    const sys::Argv tcp_receive{socat, "-u", "-b1048576",
                                "TCP-LISTEN:27464,bind=127.0.0.1,reuseaddr",
                                "CREATE:" + out + "/file"};
    const sys::Argv tcp_send{socat, "-u", "-b1048576", "OPEN:" + file, "TCP:127.0.0.1:27464"};
    return {{"linmimd-cast",
             {cast, "recv", "--key", key, "--listen", "127.0.0.1:27464", "--out", out},
             {cast, "send", "--key", key, "--to", "127.0.0.1:27464", file}},
            {"uftp",
             {"uftpd", "-d", "-I", "127.0.0.1", "-p", "27464", "-B", "8000000", "-D", out},
             {"uftp", "-I", "127.0.0.1", "-M", "127.0.0.1", "-p", "27464", "-Y", "none", "-R", "-1",
              "-B", "8000000", "-b", "8800", "-r", "0.02:0.01:1", file}},
            {"TCP", tcp_receive, tcp_send, true},
            {"TCP, and then sync", tcp_receive, tcp_send, true, true}};
}

// The seconds that one copy takes.
double on_loopback(const Copier& copier, const Scratch& scratch) {
    const std::string copy = scratch.path("out/file");
    std::filesystem::remove_all(scratch.path("out"));
    std::filesystem::create_directory(scratch.path("out"));
    // No turn pays for what the one before left unwritten.
    sys::run_checked({"sync", "-f", scratch.path("out")});
    Measured receiver(copier.receive);
    std::this_thread::sleep_for(Seconds(1));
    const auto start = std::chrono::steady_clock::now();
    Measured(copier.send).finish();
    if (!copier.receiver_ends) {
        kill(receiver.pid(), SIGTERM);
    }
    receiver.finish();
    if (copier.then_sync) {
        sys::run_checked({"sync", copy});
    }
    const Seconds taken = std::chrono::steady_clock::now() - start;
    sys::run_checked({"cmp", scratch.path("file"), copy});
    return taken.count();
}

// Five turns of each, while so many threads keep the CPUs busy.
std::vector<std::vector<double>> take_turns(const std::vector<Copier>& all, const Scratch& scratch,
                                            unsigned spinners) {
    std::vector<std::jthread> load;
    while (load.size() < spinners) {
        load.emplace_back([](const std::stop_token& stop) {
            while (!stop.stop_requested()) {
            }
        });
    }
    std::vector<std::vector<double>> copies(all.size());
    for (std::size_t turn = 0; turn < 5 * all.size(); ++turn) {
        copies[turn % all.size()].push_back(on_loopback(all[turn % all.size()], scratch));
    }
    return copies;
}

std::string loopback_race() {
    const Scratch scratch;
    sys::run_checked({"dd", "if=/dev/urandom", "of=" + scratch.path("file"), "bs=1MB", "count=500",
                      "conv=fsync"});
    const std::vector<Copier> all = copiers(scratch);
    const auto idle = take_turns(all, scratch, 0);
    const auto busy = take_turns(all, scratch, std::thread::hardware_concurrency());
    const auto times = [](const std::vector<double>& own) {
        return fmt::format("{:.2f}, {:.2f}", median(own), std::ranges::max(own));
    };
    Rows rows{{"500 MB on loopback", "Idle, s: median, worst", "Busy, s: median, worst"}};
    for (std::size_t i = 0; i < all.size(); ++i) {
        rows.push_back({all[i].name, times(idle[i]), times(busy[i])});
    }
    return markdown_table(rows);
}

}  // namespace

std::string cast_tables(const Context& context) {
    const std::string speed = loopback_race() + "\n" + code_table();
    fmt::print(stderr, "{}", speed);
    return races(context) + "\n" + speed + "\n" + replays();
}

}  // namespace linmimd::bench
