// SPDX-License-Identifier: GPL-2.0-or-later
// Runs in the guest. It prints the instructions that sending one packet takes with each queue, or,
// given "mq", the packets that two CPUs send through the queues of one device. Given
// "bystander", it prints what the hooks add to a program that uses CUBIC.
#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <future>

#include "sys/process.h"
#include "sys/sockets.h"

using namespace linmimd;

namespace {

// With one CPU the guest's clock counts instructions, and this loop is never idle.
double nanoseconds_per_packet(int cpu) {
    constexpr int kPackets = 20000;
    cpu_set_t only{};
    CPU_SET(cpu, &only);
    sys::check(sched_setaffinity(0, sizeof(only), &only), "sched_setaffinity");
    const sys::Fd socket = sys::open_socket(AF_INET, SOCK_DGRAM);
    sys::set_option(socket, IPPROTO_IP, IP_TOS, 1, "IP_TOS");  // ECT(1)
    sys::connect(socket, *sys::Address::numeric("192.0.2.2", 9));
    const std::array<char, 1472> payload{};
    const auto start = std::chrono::steady_clock::now();
    for (int i = 0; i < kPackets; ++i) {
        sys::check(send(socket.get(), payload.data(), payload.size(), 0), "send");
    }
    return std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start)
               .count() /
           kPackets;
}

void make_sink(const std::string& options, const std::string& commands) {
    sys::run_checked({"sh", "-ec",
                      "ip link delete sink 2>/dev/null || true; ip link add sink up " + options +
                          " type dummy\nip address add 192.0.2.1/24 dev sink\n" + commands});
}

// The markers' rate is that of the plain loop, so they are busy but not overrun.
std::string rate_of(double nanoseconds) {
    return fmt::format("{:.0f}mbit", 1514 * 8e3 / nanoseconds);
}

// Of both ends, on loopback and under CUBIC: for a connection with one message, and for a message.
std::pair<double, double> nanoseconds_of_tcp() {
    constexpr int kTurns = 2000;
    const sys::Fd listener = sys::open_socket(AF_INET, SOCK_STREAM);
    sys::bind(listener, *sys::Address::numeric("127.0.0.1", 0));
    sys::listen(listener);
    const sys::Address server = sys::local_address(listener);
    const auto exchanges = [&](int count) {
        const sys::Fd client = sys::open_socket(AF_INET, SOCK_STREAM);
        sys::connect(client, server);
        const sys::Fd accepted = sys::accept(listener);
        std::array<char, 100> message{};
        for (int i = 0; i < count; ++i) {
            for (const auto& [from, to] : {std::pair(&client, &accepted), {&accepted, &client}}) {
                sys::check(send(from->get(), message.data(), message.size(), 0), "send");
                sys::check(recv(to->get(), message.data(), message.size(), 0), "recv");
            }
        }
    };
    const auto start = std::chrono::steady_clock::now();
    for (int i = 0; i < kTurns; ++i) {
        exchanges(1);
    }
    const auto middle = std::chrono::steady_clock::now();
    exchanges(kTurns);
    using Nanoseconds = std::chrono::duration<double, std::nano>;
    return {Nanoseconds(middle - start).count() / kTurns,
            Nanoseconds(std::chrono::steady_clock::now() - middle).count() / kTurns};
}

void bystander() {
    const auto after = [](const std::string& commands) {
        // The agent is to have done its work, and the last connections to have gone.
        sys::run_checked({"sh", "-ec", commands + "; sleep 70"});
        return nanoseconds_of_tcp();
    };
    const auto plain =
        after("rmmod tcp_linmimd; printf '[[rule]]\\nport = 1\\nval = 0.5' >/tmp/policy");
    for (const auto& [name, commands] :
         {std::pair("The module", "modprobe tcp_linmimd"),
          {"The module and a policy", "linmimd policy apply /tmp/policy"},
          {"The BPF sender", "linmimd policy clear; linmimd sender load bpf"},
          {"The BPF sender and a policy", "linmimd policy apply /tmp/policy"}}) {
        const auto [connection, packet] = after(commands);
        fmt::print("{0}: each connection;{1}\n{0}: each packet;{2}\n", name,
                   100 * (connection / plain.first - 1), 100 * (packet / plain.second - 1));
    }
}

void one_cpu() {
    // Under a shaper, since the root of an idle device would be bypassed.
    const auto with = [](const std::string& leaf) {
        make_sink("",
                  "tc qdisc add dev sink root handle 1: tbf rate 100gbit burst 1m limit 1m\n"
                  "tc qdisc add dev sink parent 1:1 " +
                      leaf);
        return nanoseconds_per_packet(0);
    };
    const double plain = with("pfifo");
    fmt::print("fq_codel;{}\nraem;{}\nraem-bpf;{}\n", with("fq_codel") - plain,
               with("raem rate " + rate_of(plain)) - plain,
               with("pfifo; linmimd raem attach sink --rate " + rate_of(plain)) - plain);
}

void two_cpus() {
    const auto with = [](const char* name, const std::string& leaf, const std::string& more = "") {
        make_sink("numtxqueues 2", fmt::format(R"(tc qdisc add dev sink root handle 1: mq
            for n in 1 2; do
                tc qdisc add dev sink parent 1:$n {}
                echo $n >/sys/class/net/sink/queues/tx-$((n - 1))/xps_cpus
            done
            {})",
                                               leaf, more));
        auto other = std::async(std::launch::async, nanoseconds_per_packet, 1);
        const double own = std::async(std::launch::async, nanoseconds_per_packet, 0).get();
        const double nanoseconds = 1 / (1 / own + 1 / other.get());
        fmt::print("{};{}\n", name, 1e6 / nanoseconds);
        return nanoseconds;
    };
    // This is real time, so they take turns.
    for (int turn = 0; turn < 5; ++turn) {
        const std::string rate = rate_of(with("fq_codel", "fq_codel"));
        with("raem", "raem rate " + rate);
        with("raem-bpf before fq_codel", "fq_codel", "linmimd raem attach sink --rate " + rate);
    }
}

}  // namespace

int main(int argc, char** argv) {
    if (access("/job", F_OK) != 0) {
        std::fputs("packet-cost runs only in the guest; use make bench\n", stderr);
        return 1;
    }
    (argc == 1 ? one_cpu : std::string_view(argv[1]) == "mq" ? two_cpus : bystander)();
}
