// SPDX-License-Identifier: GPL-2.0-or-later
// Everything at once, for a kernel whose checkers turn any fault into a failed run.
#include <fmt/core.h>
#include <linux/tls.h>

#include <atomic>
#include <catch2/catch.hpp>
#include <future>
#include <map>
#include <random>
#include <thread>

#include "sys/netns.h"
#include "vm/rig.h"

using namespace linmimd;
using namespace linmimd::test;

namespace {

// Two connected sockets across the rig. Any call on them may fail; only the kernel is on trial.
struct Pair {
    Pair(const Rig& rig, int protocol) {
        const auto open = [&](const lab::Network::End& end) {
            const sys::InNamespace inside(end.netns);
            sys::Fd socket = sys::open_socket(end.address.family(), SOCK_STREAM, protocol);
            sys::set_congestion_control(socket, LINMIMD_CC_NAME);
            sys::set_option(socket, SOL_SOCKET, SO_LINGER, linger{1, 0}, "SO_LINGER");
            sys::bind(socket, end.address);
            return socket;
        };
        const sys::Fd listener = open(rig.receiver());
        set_val(listener, 500000);
        sys::listen(listener);
        near = open(rig.sender());
        sys::connect(near, sys::local_address(listener));
        far = sys::accept(listener);
    }

    void exchange() const {
        std::array<char, 20000> bytes{};
        send(near.get(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
        recv(far.get(), bytes.data(), bytes.size(), MSG_DONTWAIT);
    }

    sys::Fd near;
    sys::Fd far;
};

void start_tls(const sys::Fd& socket, int direction) {
    tls12_crypto_info_aes_gcm_128 keys{};
    keys.info = {TLS_1_2_VERSION, TLS_CIPHER_AES_GCM_128};
    sys::set_option(socket, IPPROTO_TCP, TCP_ULP, "tls", "TCP_ULP");
    sys::set_option(socket, SOL_TLS, direction, keys, "TLS keys");
}

using Jobs = std::map<std::string, std::function<void()>>;

Jobs socket_jobs(const Rig& rig, const Pair& shared) {
    return {{"connections", [&] { Pair(rig, 0).exchange(); }},
            {"MPTCP connections", [&] { Pair(rig, IPPROTO_MPTCP).exchange(); }},
            {"kTLS connections",
             [&] {
                 const Pair pair(rig, 0);
                 start_tls(pair.near, TLS_TX);
                 start_tls(pair.far, TLS_RX);
                 set_val(pair.near, 1000);
                 pair.exchange();
             }},
            {"writes on a shared socket", [&] { shared.exchange(); }},
            {"option calls on it",
             [&] {
                 set_val(shared.near, 1 + std::random_device()() % LINMIMD_VAL_ONE);
                 flow_info(shared.near);
             }},
            {"algorithm switches on it", [&] {
                 for (const char* cc : {"reno", "linmimd"}) {
                     sys::set_congestion_control(shared.near, cc);
                     sys::set_congestion_control(shared.far, cc);
                 }
             }}};
}

const Jobs kCommandJobs{{"marker changes",
                         [] {
                             sh(R"(ip netns exec n0 sh -ec '
             linmimd raem attach h0 --rate 1mbit
             tc qdisc replace dev h0 parent 2:1 handle 4: raem rate 1mbit
             tc qdisc change dev h0 parent 2:1 handle 4: raem limit 3 spacing random
             linmimd raem change h0 --rtt 1ms
             linmimd metrics
             linmimd raem detach h0
             tc qdisc replace dev h0 parent 2:1 handle 3: pfifo')");
                         }},
                        {"policy and parameter changes",
                         [] {
                             sh(R"(printf '[[rule]]\nval = 0.3' | linmimd policy apply /dev/stdin
               echo 5000 >/sys/module/tcp_linmimd/parameters/delay_target_us
               ip netns exec n0 linmimd flows
               linmimd policy clear
               echo 0 >/sys/module/tcp_linmimd/parameters/delay_target_us)");
                         }},
                        {"namespaces deleted under traffic", [] {
                             sh(R"(ip netns add doomed
               ip netns exec doomed sh -ec '
                   ip link set lo up
                   tc qdisc add dev lo root raem rate 1mbit
                   linmimd raem attach lo --rate 1mbit
                   nc -l -p 9 >/dev/null &
                   sleep 1
                   ip netns delete doomed
                   head -c 300000 /dev/zero | timeout 5 linmimd run --val 0.5 -- nc 127.0.0.1 9 || true
                   kill $! 2>/dev/null || true'
               ip netns delete doomed 2>/dev/null || true)");
                         }}};

// Repeats every job on a thread of its own, and adds up how often each ran.
void run_together(const Jobs& jobs, Seconds time, std::map<std::string, long>& counts) {
    const auto end = std::chrono::steady_clock::now() + time;
    std::vector<std::future<void>> threads;
    for (const auto& job : jobs) {
        threads.push_back(std::async(std::launch::async, [&job, end, &count = counts[job.first]] {
            for (; std::chrono::steady_clock::now() < end; ++count) {
                job.second();
                std::this_thread::sleep_for(std::chrono::milliseconds(5));
            }
        }));
    }
    for (auto& thread : threads) {
        thread.get();
    }
}

}  // namespace

TEST_CASE("churn, races and reloads leave no warning and no leak", "[.][stress]") {
    sh("mount -t debugfs none /sys/kernel/debug; grep -q 'debug_locks: *1' /proc/lockdep_stats");
    std::map<std::string, long> counts;
    for (const bool ipv6 : {false, true, false}) {
        {
            const Rig rig({.rate = "100mbit", .delay = "1ms", .buffer = 100, .ipv6 = ipv6});
            sh("ip -n n0 link set h0 gso_max_segs 16");
            rig.impair("delay 1ms loss 1% reorder 5%");
            const Pair shared(rig, 0);
            Jobs jobs = socket_jobs(rig, shared);
            jobs.insert(kCommandJobs.begin(), kCommandJobs.end());
            run_together(jobs, Seconds(40), counts);
        }
        sh(R"(for module in tcp_linmimd sch_raem; do
                  for try in $(seq 120); do rmmod $module 2>/dev/null && break; sleep 1; done
                  test ! -e /sys/module/$module
                  modprobe $module
              done)");
        ++counts["reloads of both modules"];
    }
    for (const auto& [job, count] : counts) {
        fmt::print("{:>7} {}\n", count, job);
        CHECK(count > 0);
    }
    // kmemleak reports an object only once it has been orphaned for two scans and five seconds.
    CHECK(
        sh("cd /sys/kernel/debug; sleep 6; echo scan >kmemleak; echo scan >kmemleak; cat kmemleak")
            .empty());
    CHECK(sh_status("grep -q 'debug_locks: *1' /proc/lockdep_stats") == 0);
}
