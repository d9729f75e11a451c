// SPDX-License-Identifier: GPL-2.0-or-later
// Everything at once, for a kernel whose checkers turn any fault into a failed run.
#include <fmt/core.h>
#include <netinet/in.h>
#include <sys/resource.h>
#include <unistd.h>

#include <atomic>
#include <catch2/catch.hpp>
#include <cstdlib>
#include <future>
#include <map>
#include <optional>

#include "sys/files.h"
#include "sys/netns.h"
#include "vm/shapes.h"
#include "vm/stress_jobs.h"

using namespace linmimd;
using namespace linmimd::test;

namespace {

using Clock = std::chrono::steady_clock;
using Tallies = std::map<std::string, std::atomic<long>>;

// A trial that has not reached its floors by then has failed.
constexpr std::chrono::minutes kMostTime(45);

const std::string kConnections = "TCP connections across changing markers";
const std::string kCycles = "cycles of attaching, changing and removing a marker";
const std::string kBusyCycles = "cycles in which the marker chose packets";
const std::string kOverloads = "overloads of a marker by one shape of packet";

struct Job {
    std::string name;
    long floor;               // of its count since the trial began
    std::vector<Work> steps;  // one for each thread
    std::string netns{};
    long in_step = 1;
    bool fills_time = false;  // it goes on until every job has reached its floor, and gives way
};

void run_together(const std::vector<Job>& jobs, Clock::time_point deadline, Tallies& counts) {
    for (const Job& job : jobs) {
        counts[job.name];
    }
    const auto is_done = [&](const Job& job) { return counts.at(job.name) >= job.floor; };
    const auto repeat = [&](const Job& job, const Work& step) {
        try {
            std::optional<sys::InNamespace> inside;
            if (!job.netns.empty()) {
                inside.emplace(job.netns);
            }
            setpriority(PRIO_PROCESS, gettid(), job.fills_time ? 10 : 0);
            while (Clock::now() < deadline &&
                   !(job.fills_time ? std::ranges::all_of(jobs, is_done) : is_done(job))) {
                step();
                counts.at(job.name) += job.in_step;
            }
        } catch (const std::exception& error) {
            // Other threads may be waiting for this one's peer, and could never be joined.
            fmt::print(stderr, "{}: {}\n", job.name, error.what());
            std::_Exit(1);
        }
    };
    std::vector<std::future<void>> threads;
    for (const Job& job : jobs) {
        for (const Work& step : job.steps) {
            threads.push_back(
                std::async(std::launch::async, repeat, std::cref(job), std::cref(step)));
        }
    }
    for (auto& thread : threads) {
        while (thread.wait_for(std::chrono::seconds(30)) == std::future_status::timeout) {
            fmt::print("{} connections, {} cycles ({} busy), {} overloads\n",
                       counts.at(kConnections).load(), counts.at(kCycles).load(),
                       counts.at(kBusyCycles).load(), counts.at(kOverloads).load());
            std::fflush(stdout);
            // A thread that is stuck in the kernel cannot be joined.
            if (Clock::now() > deadline + std::chrono::minutes(5)) {
                std::fputs("a job is stuck\n", stderr);
                std::abort();
            }
        }
        thread.get();
    }
    for (const Job& job : jobs) {
        CAPTURE(job.name);
        CHECK(counts.at(job.name).load() >= job.floor);
    }
}

// The least counts at the end of a round, since the trial began.
struct Floors {
    long connections;
    long cycles;
    long overloads;
};

void run_round(int round, const std::vector<Form>& forms, const Floors& floors,
               Clock::time_point deadline, Tallies& counts) {
    const Rig rig({.rate = "100mbit", .delay = "1ms", .buffer = 100, .ipv6 = round == 2});
    sh("ip -n n0 link set h0 gso_max_segs 16");
    rig.impair("delay 1ms loss 1% reorder 5%");
    const Races races = races_on_a_socket(rig);
    const ShortLink link;
    const ShapeNetwork network;
    // Several at once, since one whose packet is lost waits for a timer.
    std::vector<Work> connectors;
    for (const int family : {AF_INET, AF_INET, AF_INET, AF_INET, AF_INET6}) {
        connectors.push_back(connections(family));
    }
    run_together({{kConnections, floors.connections, connectors, "near", kConnectionsInStep, true},
                  {kCycles,
                   floors.cycles,
                   {marker_cycles(forms, floors.cycles - counts[kCycles], counts[kBusyCycles])},
                   "near",
                   1,
                   true},
                  {kBusyCycles, floors.cycles / 4, {}},
                  {kOverloads, floors.overloads, {shape_overloads(counts[kOverloads])}, "r"},
                  {"TCP connections over a lossy link", 100L * round, {lossy_connections(rig, 0)}},
                  {"MPTCP connections", 100L * round, {lossy_connections(rig, IPPROTO_MPTCP)}},
                  {"kTLS connections", 100L * round, {tls_connections(rig)}},
                  {"writes on a shared socket", 300L * round, {races.writes}},
                  {"option calls on it", 10000L * round, {races.option_calls}},
                  {"algorithm switches on it", 3000L * round, {races.algorithm_switches}},
                  {"policy and parameter changes", round, {change_policy_and_parameters}},
                  {"replacements of the BPF sender under all this",
                   is_bpf_sender() ? round - 1 : 0,
                   {replace_bpf_sender}},
                  {"namespaces deleted under traffic", round, {[&] {
                       delete_namespace_under_traffic(forms.size() > 1);
                   }}}},
                 deadline, counts);
}

// kmemleak reports an object only once it has been orphaned for two scans and five seconds.
std::string leaks() {
    return sh(R"(cd /sys/kernel/debug; sleep 6
                 echo scan >kmemleak; echo scan >kmemleak; cat kmemleak)");
}

bool lockdep_is_on() {
    return sh_status("grep -q 'debug_locks: *1' /proc/lockdep_stats") == 0;
}

}  // namespace

// The trial's own load slows each sender, and could hide an overload that is too brief for the law.
TEST_CASE("the stress trial's overloads are overloads on an idle machine too", "[shapes]") {
    const ShapeNetwork network;
    const sys::InNamespace inside("r");
    const Work overload = shape_overloads(0);
    for (std::size_t i = 0; i < all_shapes().size() * kForms.size() * kPlaces.size(); ++i) {
        CHECK_NOTHROW(overload());
    }
}

TEST_CASE("churn, overload, races and reloads leave no warning and no leak", "[.][stress]") {
    sh("mount -t debugfs none /sys/kernel/debug; grep -qw kasan_report /proc/kallsyms");
    REQUIRE(lockdep_is_on());
    const Clock::time_point deadline = Clock::now() + kMostTime;
    Tallies counts;
    const long shapes = std::ssize(all_shapes());

    // kmemleak slows connections by half and the BPF verifier far more. So it watches only a first
    // round, and that leaves out the classifier, which allocates nothing.
    run_round(1, {Form::kQdisc}, {2000, 100, shapes * 2}, deadline, counts);
    reload_sender_and_qdisc();
    CHECK(leaks().empty());
    sys::write_setting("/sys/kernel/debug/kmemleak", "off");

    run_round(2, {Form::kQdisc, Form::kClassifier},
              {100000, 1000, shapes * std::ssize(kForms) * std::ssize(kPlaces)}, deadline, counts);
    reload_sender_and_qdisc();

    for (const auto& [name, count] : counts) {
        fmt::print("{:>7} {}\n", count.load(), name);
    }
    CHECK(lockdep_is_on());
}
