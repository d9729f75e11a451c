// SPDX-License-Identifier: GPL-2.0-or-later
// The agent, and commands among the other programs of a host.
#include <bpf/bpf.h>
#include <fcntl.h>
#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "sys/bpf.h"
#include "sys/files.h"
#include "vm/agent_rig.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

const std::string kShapedCard = R"(ip link add card up type dummy
    tc qdisc add dev card root tbf rate 10mbit burst 9k limit 90k
)";

// A sock_ops program on the root cgroup that returns 0, overwrites each reply, and asks for
// callbacks of its own alone.
class Neighbour {
public:
    Neighbour() {
        const std::array<bpf_insn, 5> code{
            {{BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_2, 0, 0, BPF_SOCK_OPS_RTO_CB_FLAG},
             {BPF_STX | BPF_MEM | BPF_W, BPF_REG_1, BPF_REG_2, offsetof(bpf_sock_ops, reply), 0},
             {BPF_JMP | BPF_CALL, 0, 0, 0, BPF_FUNC_sock_ops_cb_flags_set},
             {BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_0, 0, 0, 0},
             {BPF_JMP | BPF_EXIT, 0, 0, 0, 0}}};
        program_ = sys::Fd(bpf_prog_load(BPF_PROG_TYPE_SOCK_OPS, "other", "GPL", code.data(),
                                         code.size(), nullptr));
        REQUIRE(bpf_prog_attach(program_.get(), root_.get(), BPF_CGROUP_SOCK_OPS,
                                BPF_F_ALLOW_MULTI) == 0);
    }
    Neighbour(const Neighbour&) = delete;
    Neighbour& operator=(const Neighbour&) = delete;
    ~Neighbour() { bpf_prog_detach2(program_.get(), root_.get(), BPF_CGROUP_SOCK_OPS); }

private:
    sys::Fd root_ = sys::Fd::open("/sys/fs/cgroup", O_RDONLY | O_DIRECTORY);
    sys::Fd program_;
};

// Mbit/s of iperf3 from n0 to n1 with these options, under a cap of 2.
double capped_mbps(const std::string& options) {
    const Json report = Json::parse(sh(R"(ip netns exec n1 iperf3 -s -1 >/dev/null & sleep 1
        linmimd run --max 2mbit -- ip netns exec n0 iperf3 -J -O 2 -t 2 -c 10.0.0.2 )" +
                                       options));
    return report["end"]["sum_received"]["bits_per_second"].get<double>() / 1e6;
}

}  // namespace

TEST_CASE("a marker comes back, and follows its shaper, whatever is killed", "[agent]") {
    const ResetHost host;
    sh(kShapedCard + R"(mkdir /sys/fs/cgroup/unit
        (echo 0 >/sys/fs/cgroup/unit/cgroup.procs; exec linmimd enable card)
        echo 1 >/sys/fs/cgroup/unit/cgroup.kill; rmdir /sys/fs/cgroup/unit)");
    const auto comes_to = [](const std::string& mbit) {
        return soon(
            "grep -qx linmimd-agent /proc/[0-9]*/comm; linmimd raem show card | grep 'rate " +
            mbit + "mbit'");
    };
    sh("tc qdisc change dev card root tbf rate 20mbit burst 9k limit 90k");
    CHECK(comes_to("20"));

    sh("killall -9 linmimd-agent; tc qdisc change dev card root tbf rate 30mbit burst 9k limit "
       "90k");
    sh("linmimd flows");
    CHECK(comes_to("30"));

    sh("linmimd raem change card --rtt 7ms; ip link delete card\n" + kShapedCard);
    CHECK(comes_to("10"));
    sh("linmimd raem change card --rtt 7ms; tc filter delete dev card egress || true");
    CHECK(soon("linmimd raem show card | grep 'rtt 7ms'"));
    sh("linmimd raem detach card; tc qdisc change dev card root tbf rate 5mbit burst 9k limit 90k");
    CHECK(sh("sleep 1; linmimd raem show").empty());
}

TEST_CASE("doctor and metrics say what cannot be made so", "[agent]") {
    const ResetHost host;
    sh(kShapedCard + "linmimd enable card");
    CHECK_THAT(sh("linmimd doctor"), Contains("as it was told to be"));
    sh("ip link delete card");
    CHECK(soon("linmimd metrics | grep -x 'linmimd_agent_faults 1'"));
    CHECK_THAT(sh("linmimd doctor"), Contains("card is enabled, but has gone"));
}

TEST_CASE("the agent holds no container's namespace, and ends with the last", "[agent]") {
    const ResetHost host;
    sh(R"(unshare -n sleep 99 & sleep 0.5
        ip link add port type veth peer name eth0 netns $!
        nsenter -t $! -n $(command -v linmimd) enable eth0 --rate 100mbit; kill $!)");
    CHECK(soon("[ ! -e /sys/class/net/port ] && ! grep -qx linmimd-agent /proc/[0-9]*/comm"));
}

TEST_CASE("a job lasts as long as any of its processes, and over a new sender", "[agent]") {
    const WithoutModule no_module;
    const ResetHost host;
    sh("linmimd sender load; linmimd run --name nightly --max 2mbit -- sh -c 'sleep 99 >&- 2>&- "
       "&'");
    sh("sleep 1; linmimd set --job nightly --max 3mbit");
    CHECK_THAT(sh("linmimd sender unload 2>&1"), Contains("nightly"));
    CHECK_THAT(sh("linmimd doctor || true"), Contains("nightly do not hold"));
    CHECK_THAT(sh("linmimd sender load; linmimd flows"),
               Contains("nightly") && Contains("max 3mbit"));
    sh("echo 1 >$(echo /sys/fs/cgroup/linmimd-run-*)/cgroup.kill");
    CHECK(soon("linmimd metrics | grep '^linmimd_ended_job_timestamp.*nightly'"));
    CHECK_THAT(sh("linmimd flows; ls /sys/fs/cgroup"),
               !Contains("nightly") && !Contains("linmimd-run"));
}

TEST_CASE("a cap holds beside a program that spoils every reply and flag", "[agent]") {
    std::optional<WithoutModule> no_module;
    if (GENERATE(false, true)) {
        no_module.emplace();
    }
    const ResetHost host;
    const Rig rig;
    sh(R"(linmimd sender load; for netns in n0 n1; do
        ip netns exec $netns sysctl net.ipv4.tcp_congestion_control=linmimd; done)");
    const WithPolicy policy("[[rule]]\nport = 5201\nmax = \"1mbit\"");
    const Neighbour neighbour;
    CHECK(capped_mbps("") == Approx(2).epsilon(0.2));
    CHECK(capped_mbps("-R") < 2.2);
}

TEST_CASE("a connection keeps its cap on an interface that the agent has not yet seen", "[agent]") {
    const WithoutModule no_module;
    const ResetHost host;
    sh("linmimd sender load; killall -9 linmimd-agent; sleep 0.2");
    // It holds the post of one that stays, so no other is started.
    const sys::Fd post = sys::Fd::open("/run/linmimd/agent.lock", O_RDWR);
    struct flock first {
        .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = 0, .l_len = 1, .l_pid = 0
    };
    REQUIRE(fcntl(post.get(), F_OFD_SETLK, &first) == 0);
    const Rig rig;
    CHECK(capped_mbps("") == Approx(2).epsilon(0.2));
}

TEST_CASE("the port of a container can still be given an ingress qdisc", "[agent]") {
    const WithoutModule no_module;
    const ResetHost host;
    sh(kShapedCard +
       "linmimd enable card; ip link add port up type veth peer name inside; sleep 1");
    CHECK(sh_status("tc qdisc add dev port ingress") == 0);
    sh("ip address add 192.0.2.1/24 dev inside");
    CHECK(soon("! linmimd doctor | grep 'lacks'"));
}

TEST_CASE("a container that sees only part of the host is refused", "[agent]") {
    const WithoutModule no_module;
    const ResetHost host;
    sh(kShapedCard);
    CHECK_THROWS_WITH(sh("unshare -mpf --mount-proc $(command -v linmimd) enable card"),
                      Contains("--pid=host"));
    CHECK(sh("linmimd raem show; linmimd sender show") == "sender: none\n");
}

TEST_CASE("a dry run says what would change, and changes nothing", "[agent]") {
    const ResetHost host;
    sh(kShapedCard);
    CHECK_THAT(sh("linmimd enable card --dry-run"),
               Contains("card: priced at 10mbit") && Contains("in place of"));
    CHECK(sh("linmimd raem show").empty());
    CHECK_FALSE(std::filesystem::exists("/run/linmimd/record.json"));
    CHECK_THAT(sh("linmimd enable card >/dev/null; linmimd disable card --dry-run"),
               Contains("the marker is removed"));
    CHECK_THAT(sh("linmimd raem show"), Contains("rate 10mbit"));

    const Rig rig;
    const Stream ours(rig);
    const Stream other(rig, "cubic");
    const WithPolicy before("rule = [{ name = 'old', port = 1, val = 0.5 }]");
    const auto from = [](const Stream& stream) {
        return fmt::format(" 10.0.0.1:{} to", sys::local_address(stream.sender).port());
    };
    CHECK_THAT(sys::run_checked({"linmimd", "policy", "apply", "--dry-run", "/dev/stdin"},
                                R"(rule = [{ name = "unit", unit = "none", val = 0.1 },
                                           { name = "far", dst = "10.0.0.2", max = "1mbit" }])"),
               Contains("old: is removed") && Contains("far: is added") &&
                   Contains("unit: matches no open") && Contains("far: takes" + from(ours)) &&
                   Contains("far: takes" + from(other)) && Contains("and switches it"));
    CHECK(sys::congestion_control(other.sender) == "cubic");
    CHECK_THAT(sh("linmimd policy list"), Contains("old"));
}

TEST_CASE("on the host, flows and metrics cover every namespace", "[agent]") {
    const Rig rig;
    const MarkerOn marker = marker_on("bpf");
    const Stream stream(rig, LINMIMD_CC_NAME, "cubic");
    const Json flows = Json::parse(sh("linmimd flows --json --dst 10.0.0.2"))["flows"];
    CHECK(std::ranges::count(flows, "n0", [](const Json& flow) { return flow["netns"]; }) > 0);
    CHECK_THAT(sh("linmimd metrics | grep ^linmimd_raem_price"), Contains(R"(netns="n0")"));
}

TEST_CASE("devices that are enabled together share a program, and each has its own rate",
          "[agent]") {
    const ResetHost host;
    const FrameWire wire;
    in_wire(R"(ip link add other up type dummy
        tc qdisc add dev other root tbf rate 1gbit burst 99k limit 1m
        linmimd enable other out --marker-only; linmimd raem change out --rate 1mbit)");
    CHECK(wire.send(udp_frame(AF_INET, Ecn::kDense), Rate::from_mbps(2), 1s).marked > 0);
    const Json other = Json::parse(in_wire("linmimd raem show --json other"))["markers"][0];
    CHECK(other["options"]["rate"] == 1e9 / 8);
    CHECK(other["marks"] == 0);
}
