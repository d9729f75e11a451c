// SPDX-License-Identifier: GPL-2.0-or-later
// The operator's commands, on unmodified programs.
#include <fcntl.h>
#include <fmt/core.h>
#include <netinet/ip.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include <catch2/catch.hpp>
#include <csignal>

#include "model/json.h"
#include "model/text.h"
#include "support/programs.h"
#include "sys/files.h"
#include "sys/netns.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using Catch::Contains;

namespace {

// Two iperf3 servers on n1, and the means to see what reaches each.
const std::string kTwoServers = R"sh(
    for port in 5001 5002; do ip netns exec n1 iperf3 -s -1 -p $port >/dev/null & done
    sleep 1
    received() { ip netns exec n1 ss -tinH "sport = $1" | grep -o 'bytes_received:[0-9]*' | cut -d: -f2 | sort -n | tail -n 1; }
    # Prints the Mbit/s to a port, after time to settle.
    measure() { sleep 4; a=$(received $1); sleep 2; echo $(( $(received $1) - a )) | awk '{ print $1 * 8 / 2e6 }'; }
    client() { port=$1; shift; ip netns exec n0 "$@" iperf3 -c $server -p $port -t 99 >/dev/null 2>&1 & clients="$clients $!"; }
    trap 'kill $clients; wait' EXIT
)sh";

const Wire kWire{.rate = "10mbit", .delay = "20ms", .buffer = 33};

// These tests are of the commands. On a FIFO the split is a matter of chance, and is tested as
// such.
MarkerOn price_the_wire() {
    return {"qdisc", "n0", "h0", "rate 10mbit rtt 40ms", "parent 2:1"};
}

sys::Finished shell(const std::string& script) {
    return sys::run({"sh", "-c", script});
}

// The algorithm and value of both ends of a new loopback connection to this port.
std::string connect_to(int port, const std::string& host = "127.0.0.1",
                       const std::string& listen_on = "::") {
    const sys::Fd listener = sys::open_socket(AF_INET6, SOCK_STREAM);
    sys::set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1, "SO_REUSEADDR");
    sys::bind(listener, *sys::Address::numeric(listen_on, port));
    sys::listen(listener);
    const sys::Address server = *sys::Address::numeric(host, port);
    const sys::Fd client = sys::open_socket(server.family(), SOCK_STREAM);
    sys::connect(client, server);
    const auto describe = [](const sys::Fd& socket) {
        const std::string cc = sys::congestion_control(socket);
        return cc == LINMIMD_CC_NAME ? fmt::format("{:g}", get_val(socket) / 1e6) : cc;
    };
    return describe(client) + " " + describe(sys::accept(listener));
}

// Both ends of a loopback connection.
struct Pair {
    explicit Pair(const sys::Fd& listener, sys::Fd from) : client(std::move(from)) {
        sys::connect(client, sys::local_address(listener));
        server = sys::accept(listener);
    }

    sys::Fd client;
    sys::Fd server;
};

}  // namespace

TEST_CASE("run gives iperf3 a low value, and set turns that round without a reconnect", "[host]") {
    const Rig rig(kWire);
    const MarkerOn marker = price_the_wire();
    const auto lines = split(sh(kTwoServers + R"sh(
        server=10.0.0.2
        ip netns exec n0 sysctl -qw net.ipv4.tcp_congestion_control=linmimd
        client 5001 linmimd run --val 0.2 --
        low=$!
        client 5002
        measure 5002
        ip netns exec n0 linmimd flows --json
        ip netns exec n0 linmimd set --val 1 --pid $low >/dev/null
        ip netns exec n0 linmimd set --val 0.2 --dst 10.0.0.2:5002 >/dev/null
        measure 5001)sh"),
                             '\n');
    CHECK(std::stod(lines.at(0)) >= 0.9 * Rig::kGoodputMbps);
    CHECK(std::stod(lines.at(2)) >= 0.9 * Rig::kGoodputMbps);
    const Json flows = Json::parse(lines.at(1))["flows"];
    REQUIRE(flows.size() == 4);
    CHECK(flows[0]["state"] == "winning");
    CHECK(flows[0]["rate_mbps"] > 5);
    CHECK(flows[1]["val"] == 0.2);
    CHECK(flows[1]["state"] == "outbid");
    CHECK(flows[3]["state"] == "app-limited");
}

TEST_CASE("a policy does the same by port, with the default left alone", "[host]") {
    Wire wire = kWire;
    wire.ipv6 = GENERATE(false, true);
    const Rig rig(wire);
    const MarkerOn marker = price_the_wire();
    const WithPolicy policy("[[rule]]\nport = 5001\nval = 0.2\n[[rule]]\nport = 5002\nval = 1");
    const std::string mbps = sh(kTwoServers + "server=" + rig.receiver().address.host() +
                                "\nclient 5001\nclient 5002\nmeasure 5002");
    CHECK(std::stod(mbps) >= 0.9 * Rig::kGoodputMbps * (wire.ipv6 ? 1428.0 / 1448 : 1));
}

TEST_CASE("the first matching rule gives the value, and a bad file changes nothing", "[host]") {
    const WithPolicy policy(R"(rule = [
        { dst = "127.0.0.9", val = 0.1 },
        { dst = ["127.0.0.0/8", "::1"], port = "7000-7001", val = 0.2 },
        { local_port = 7002, val = 0.3 },
        { port = 7003, val = 0.4, select = false }])");
    CHECK_THROWS_WITH(WithPolicy("[[rule]]\nval = 0.9\n[[rule]]\nval = 2"), Contains(":4: val"));
    CHECK(Json::parse(sh("linmimd policy list --json"))["rules"].size() == 5);
    CHECK(connect_to(7000, "127.0.0.9") == "0.1 cubic");
    CHECK(connect_to(7001) == "0.2 cubic");
    CHECK(connect_to(7001, "::1") == "0.2 cubic");
    CHECK(connect_to(7001, "::ffff:127.0.0.1") == "0.2 cubic");
    CHECK(connect_to(7002) == "cubic 0.3");
    CHECK(connect_to(7003) == "cubic cubic");

    const WithPolicy replaced("[[rule]]\nport = 7003\nval = 0.5");
    CHECK(connect_to(7001) == "cubic cubic");
    CHECK(connect_to(7003) == "0.5 cubic");
}

TEST_CASE("rules hold for cgroups and units that appear later", "[host]") {
    const WithPolicy policy(R"(rule = [
        { unit = "backup", val = 0.1 }, { unit = "a-b.slice", val = 0.2 }, { cgroup = "/jobs/one", val = 0.3 }])");
    const auto value_in = [](const std::string& cgroup) {
        sh(fmt::format("mkdir -p /sys/fs/cgroup/{0}; echo {1} >/sys/fs/cgroup/{0}/cgroup.procs",
                       cgroup, getpid()));
        return connect_to(7010);
    };
    CHECK(value_in("system.slice/backup.service/worker") == "0.1 0.1");
    CHECK(value_in("user.slice/user@1.service/backup.service") == "cubic cubic");
    CHECK(value_in("a.slice/a-b.slice/x.scope") == "0.2 0.2");
    CHECK(value_in("jobs/one/deeper") == "0.3 0.3");
    CHECK(value_in("other/one") == "cubic cubic");
    CHECK(value_in("") == "cubic cubic");
}

TEST_CASE("a rule that selects an inbound connection grants it ECN, whatever others come first",
          "[host]") {
    const std::string before = sys::read_setting("/proc/sys/net/ipv4/tcp_ecn");
    sys::write_setting("/proc/sys/net/ipv4/tcp_ecn", "0");
    const auto gets_ecn = [](const std::string& rules) {
        const WithPolicy policy("rule = [" + rules + "]");
        const Pair pair(listening(tcp_socket(AF_INET, "cubic")), tcp_socket(AF_INET));
        return has_ecn(pair.server);
    };
    CHECK(gets_ecn("{ val = 1 }"));
    CHECK(gets_ecn(R"({ unit = "other", select = false, val = 0.1 }, { val = 1 })"));
    CHECK(gets_ecn(R"({ cgroup = "/other", select = false, val = 0.1 }, { val = 1 })"));
    CHECK(gets_ecn("{ local_port = 1, select = false, val = 0.1 }, { val = 1 }"));
    CHECK_FALSE(gets_ecn("{ select = false, val = 0.1 }, { val = 1 }"));
    sys::write_setting("/proc/sys/net/ipv4/tcp_ecn", before);
}

TEST_CASE("a policy does not make a listener's SYN-ACK ECN-capable", "[host]") {
    const WithPolicy policy("[[rule]]\nval = 0.5");
    const sys::Fd tap = sys::open_socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK, IPPROTO_TCP);
    const Pair pair(listening(tcp_socket(AF_INET, "cubic")), tcp_socket(AF_INET, "cubic"));
    CHECK(get_val(pair.server) == 500000);
    constexpr std::size_t kFlags = sizeof(iphdr) + 13;
    constexpr char kSynAck = 0x12;
    std::string packet;
    do {
        packet = tap.read_some();
    } while ((packet.at(kFlags) & kSynAck) != kSynAck);
    CHECK(IPTOS_ECN(packet[1]) == IPTOS_ECN_NOT_ECT);
}

// Run by the next test, in a process of its own.
TEST_CASE("print both ends' values", "[.][child]") {
    const sys::Fd own = tcp_socket(AF_INET);
    REQUIRE(set_val(own, 900000) == 0);
    const sys::Fd listener = tcp_socket(AF_INET, "cubic");
    sys::listen(listener);
    sys::connect(own, sys::local_address(listener));
    fmt::print("{} {}\n", connect_to(7020), get_val(own));
}

TEST_CASE("the socket option beats run, which beats the policy, and the cap binds the unprivileged",
          "[host]") {
    const WithPolicy policy("[[rule]]\nval = 0.5");
    CHECK_THAT(sh("vm-tests [child]"), Contains("0.5 0.5 900000"));
    CHECK_THAT(sh("linmimd run --val 0.25 -- sh -c 'vm-tests [child]; true'"),
               Contains("0.25 0.25 900000"));
    const WithParameter cap("max_unprivileged_val_ppm", "600000");
    CHECK_THAT(sh("linmimd run --val 0.75 --user nobody -- vm-tests [child]"),
               Contains("0.75 0.75 600000"));
    const sys::Fd roots = tcp_socket(AF_INET);
    REQUIRE(set_val(roots, 900000) == 0);
    CHECK(get_val(roots) == 900000);
}

TEST_CASE("run passes on signals and statuses, and leaves nothing behind", "[host]") {
    CHECK(shell("linmimd run -- sh -c 'exit 7'").status == 7);
    CHECK(shell("linmimd run -- no-such-program").status == 127);
    CHECK(shell("exec linmimd run -- sh -c 'kill -USR1 $$'").status == 128 + SIGUSR1);
    CHECK(
        shell(
            R"(linmimd run -- sh -c 'trap "kill \$!; exit 9" TERM; sleep 9 & wait' & sleep 2; kill $!; wait $!)")
            .status == 9);
    CHECK(shell("linmimd run -- sleep 9 & sleep 2; kill -KILL $!; sleep 1; linmimd run -- true")
              .status == 0);
    CHECK(shell("linmimd run --user nobody -- /etc/passwd").status == 126);
    CHECK(shell("linmimd run -- linmimd run -- sh -c 'sleep 1 &'").status == 0);
    CHECK_THAT(sh("sleep 2; ls /sys/fs/cgroup"), !Contains("linmimd-run"));
}

// Run by the next test: becomes $COMMAND, with all that an exec keeps set to something unusual.
TEST_CASE("start a command as an odd parent would", "[.][odd-parent]") {
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGCHLD);
    sigaddset(&blocked, SIGUSR2);
    sigprocmask(SIG_BLOCK, &blocked, nullptr);
    signal(SIGPIPE, SIG_IGN);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    dup2(0, 7);
    close(0);
    fmt::print("{}\n", getpid());
    std::fflush(stdout);
    sys::exec(split(std::getenv("COMMAND"), ' '));
}

TEST_CASE("print what this process was given", "[.][given]") {
    int subreaper = 0;
    prctl(PR_GET_CHILD_SUBREAPER, &subreaper);
    fmt::print("{}\nsubreaper {}, children '{}', descriptors", getpid(), subreaper,
               sys::read_file(fmt::format("/proc/self/task/{}/children", getpid())));
    for (int fd = 0; fd < 100; ++fd) {
        fmt::print("{}", fcntl(fd, F_GETFD) >= 0 ? fmt::format(" {}", fd) : "");
    }
    for (const std::string& line : split(sys::read_file("/proc/self/status"), '\n')) {
        for (const char* key : {"ShdPnd", "SigBlk", "SigIgn", "Umask"}) {
            fmt::print("{}", line.starts_with(key) ? ", " + line : "");
        }
    }
    fmt::print("\n");
}

TEST_CASE("the command of run is the very process that was started", "[host]") {
    const auto given = [](const std::string& prefix) {
        const auto lines = split(sh("set -f; COMMAND='" + prefix +
                                    "vm-tests [given]' vm-tests [odd-parent] | grep -v Filters"),
                                 '\n');
        CHECK(lines.at(0) == lines.at(1));
        return lines.at(2);
    };
    const std::string directly = given("");
    CHECK_THAT(directly, Contains("subreaper 1, children ''") && Contains(" 7,"));
    CHECK(given("linmimd run -- ") == directly);
    CHECK(given("linmimd run --user nobody -- ") == directly);
}

TEST_CASE("run gives its value to a socket that a service manager passes", "[host]") {
    const sys::Fd listener = listening(tcp_socket(AF_INET, "cubic"));
    const sys::Fd other = sys::open_socket(AF_INET, SOCK_DGRAM);
    const auto accepted_after = [&](const std::string& listen_pid) {
        const std::string script = fmt::format(
            "LISTEN_PID={} LISTEN_FDS=2 exec linmimd run --val 0.25 -- true 3<&0 4<&1", listen_pid);
        CHECK(sys::Child({"sh", "-c", script}, {.in = listener.get(), .out = other.get()}).wait() ==
              0);
        return Pair(listener, tcp_socket(AF_INET, "cubic")).server;
    };
    CHECK(sys::congestion_control(accepted_after("1")) == "cubic");
    CHECK(get_val(accepted_after("$$")) == 250000);
}

TEST_CASE("set leaves each socket in its net_cls and net_prio classes", "[host]") {
    // The priority shows in the class that a packet goes to.
    sh(R"(mkdir -p /tmp/cls /tmp/prio
          mount -t cgroup -o net_cls none /tmp/cls; mkdir -p /tmp/cls/a; echo 0x10002 >/tmp/cls/a/net_cls.classid
          mount -t cgroup -o net_prio none /tmp/prio; mkdir -p /tmp/prio/a; echo lo $((0x10003)) >/tmp/prio/a/net_prio.ifpriomap
          tc qdisc add dev lo root handle 1: htb
          tc class add dev lo classid 1:3 htb rate 1gbit)");
    const sys::Fd listener = listening(tcp_socket(AF_INET, "cubic"));
    const Pair classed(listener, tcp_socket(AF_INET));
    const Pair plain(listener, tcp_socket(AF_INET));
    const sys::Child holder({"sleep", "99"}, {.keep = {classed.client.get()}});
    sh(fmt::format("echo {0} >/tmp/cls/a/tasks; echo {0} >/tmp/prio/a/tasks", holder.pid()));
    const auto classes = [](const Pair& pair) {
        const std::string packets = "tc -s class show dev lo | grep Sent";
        const std::string before = sh(packets);
        pair.client.write_all("x");
        CHECK(pair.server.read_some() == "x");
        return sh(fmt::format("ss -Htn --tos 'sport = :{}' | grep -o 'class_id:[0-9a-fx]*'",
                              sys::local_address(pair.client).port())) +
               (sh(packets) != before ? "prioritised" : "");
    };
    REQUIRE(classes(classed) == "class_id:0x10002\nprioritised");

    // This process holds both sockets too, and the command inherits one.
    const std::string port = std::to_string(sys::local_address(listener).port());
    CHECK(sys::Child({"linmimd", "set", "--val", "0.5", "--port", port},
                     {.keep = {plain.client.get()}})
              .wait() == 0);
    CHECK(get_val(classed.client) == 500000);
    CHECK(get_val(plain.client) == 500000);
    CHECK(classes(classed) == "class_id:0x10002\nprioritised");
    CHECK(classes(plain) == "class_id:0\n");

    sh("echo $$ >/tmp/cls/a/tasks; echo $$ >/tmp/prio/a/tasks; linmimd set --val 0.25 --port " +
       port);
    CHECK(get_val(plain.client) == 250000);
    CHECK(classes(plain) == "class_id:0\n");
    sh("tc qdisc delete dev lo root; umount /tmp/cls /tmp/prio");
}

TEST_CASE("set says that it cannot reach MPTCP subflows, which a policy does reach", "[host]") {
    const auto mptcp = [] { return sys::open_socket(AF_INET, SOCK_STREAM, IPPROTO_MPTCP); };
    const sys::Fd listener = listening(mptcp());
    const std::string port = std::to_string(sys::local_address(listener).port());
    const WithPolicy policy("[[rule]]\nval = 0.25\nport = " + port);
    const Pair pair(listener, mptcp());
    const sys::Finished refused = shell("linmimd set --val 0.5 --switch --port " + port);
    CHECK(refused.status == 1);
    CHECK_THAT(refused.err, Contains("2 MPTCP subflows cannot be reached"));
    const Json flows = Json::parse(sh("linmimd flows --json --port " + port))["flows"];
    REQUIRE(flows.size() == 1);
    CHECK(flows[0]["val"] == 0.25);

    const Pair plain(listener, tcp_socket(AF_INET));
    const Json outcome = Json::parse(sh("linmimd set --val 0.5 --json --dst 127.0.0.1:" + port));
    CHECK(outcome["changed"] == 1);
    CHECK(outcome["mptcp_subflows"] == 1);
}

TEST_CASE("doctor names the kernel's missing options, and knows which kernels will do", "[host]") {
    const auto without = [](const std::string& option) {
        return shell(fmt::format(R"(mkdir -p /boot
            {{ printf 'CONFIG_%s=y\n' MODULES INET NETFILTER NETFILTER_ADVANCED NET_SCHED BPF_SYSCALL CGROUP_BPF
               printf 'CONFIG_%s=y\n' BPF_JIT DEBUG_INFO_BTF BPF_EVENTS
               printf 'CONFIG_%s=m\n' INET_DIAG NET_CLS_BPF NET_SCH_INGRESS IFB NET_SCH_FQ NET_ACT_MIRRED
            }} | sed 's/^{0}=.*/# {0} is not set/' >/boot/config-$(uname -r)
            linmimd doctor)",
                                 option));
    };
    const sys::Finished needed = without("CONFIG_NET_SCHED");
    CHECK(needed.status == 1);
    CHECK_THAT(needed.out, Contains("missing CONFIG_NET_SCHED (for the marker)\n"));
    // The other sender can do without it.
    CHECK(without("CONFIG_NETFILTER").status == 0);
    const sys::Finished wanted = without("CONFIG_INET_DIAG");
    CHECK(wanted.status == 0);
    CHECK_THAT(wanted.out, Contains("missing CONFIG_INET_DIAG"));
    CHECK_THAT(without("CONFIG_NONE").out,
               Contains("all that linmimd needs") && !Contains("supported"));

    const int before = personality(UNAME26);
    const sys::Finished old = shell("linmimd doctor");
    personality(before);
    CHECK(old.status == 1);
    CHECK_THAT(old.out, Contains("is older than the supported 6.1 to"));
}

TEST_CASE("a missing privilege, module or interface gets one line with the remedy", "[host]") {
    const auto check = [](const std::string& script, const std::string& remedy) {
        const sys::Finished finished = shell(script);
        CAPTURE(script);
        CHECK(finished.status == 1);
        CHECK_THAT(finished.err, Contains(remedy));
        CHECK(std::ranges::count(finished.err, '\n') == 1);
    };
    const std::string nobody = "setpriv --reuid 65534 linmimd ";
    const Rig rig;
    {
        const Stream stream(rig);
        for (const char* command :
             {"run -- true", "policy list", "raem attach lo --rate 1mbit", "set --val 1 --all"}) {
            check("ip netns exec n0 " + nobody + command, "run it as root");
        }
    }
    check("linmimd raem attach eth9 --rate 1mbit", "ip link");
    check("linmimd set --val 1 --port 9", "linmimd flows");
    CHECK(shell("linmimd doctor").status == 0);
    CHECK_THAT(shell("TC_LIB_DIR=/none linmimd doctor").out,
               Contains("cannot find q_raem.so") && Contains("tcp_wmem='"));
}

TEST_CASE("flows lists ten thousand connections", "[host]") {
    const rlimit descriptors{20000, 20000};
    setrlimit(RLIMIT_NOFILE, &descriptors);
    const sys::Fd listener = tcp_socket(AF_INET);
    sys::listen(listener);
    std::vector<sys::Fd> sockets;
    for (int i = 0; i < 5000; ++i) {
        sys::connect(sockets.emplace_back(tcp_socket(AF_INET)), sys::local_address(listener));
        sockets.push_back(sys::accept(listener));
    }
    const int port = sys::local_address(listener).port();
    CHECK(std::stoi(sh(fmt::format("linmimd flows --port {} | wc -l", port))) == 10001);
}
