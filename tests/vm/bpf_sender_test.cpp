// SPDX-License-Identifier: GPL-2.0-or-later
// The life of the BPF sender. tests/with-bpf runs the other tests on it.
#include <bpf/bpf.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include <catch2/catch.hpp>
#include <map>

#include "sys/bpf.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

template <typename Info>
std::vector<Info> all_loaded(int (*next_id)(__u32, __u32*), int (*open_id)(__u32)) {
    std::vector<Info> found;
    for (__u32 id = 0; next_id(id, &id) == 0;) {
        Info info{};
        __u32 size = sizeof(info);
        if (bpf_obj_get_info_by_fd(sys::Fd(open_id(id)).get(), &info, &size) == 0) {
            found.push_back(info);
        }
    }
    return found;
}

std::vector<bpf_prog_info> loaded_programs() {
    return all_loaded<bpf_prog_info>(bpf_prog_get_next_id, bpf_prog_get_fd_by_id);
}

std::vector<bpf_map_info> loaded_maps() {
    return all_loaded<bpf_map_info>(bpf_map_get_next_id, bpf_map_get_fd_by_id);
}

std::vector<__u32> loaded_algorithms() {
    std::vector<__u32> ids;
    for (const bpf_map_info& map : loaded_maps()) {
        if (map.type == BPF_MAP_TYPE_STRUCT_OPS) {
            ids.push_back(map.id);
        }
    }
    return ids;
}

// The kernel frees programs and maps some time after their last use. Empty files are locks.
std::string traces_of_a_sender() {
    const std::string seen = sh(R"(sleep 3
        for netns in n0 n1; do tc -n $netns qdisc; done; tc qdisc
        ip netns exec n0 sysctl net.ipv4.tcp_congestion_control
        sysctl net.ipv4.tcp_available_congestion_control
        grep -h ^linmimd /proc/[0-9]*/comm || true
        find /run/linmimd -type f -size +0 2>/dev/null || true)");
    return fmt::format("{}{} programs, {} maps", seen, loaded_programs().size(),
                       loaded_maps().size());
}

}  // namespace

TEST_CASE("enable needs no module, and disable leaves nothing behind", "[bpf]") {
    const WithoutModule no_module;
    const Rig rig;
    const std::string before = traces_of_a_sender();
    inside("n0", "linmimd enable h0 --rate 10mbit --rtt 20ms");
    CHECK_THAT(sh("linmimd sender show"), Contains("sender: bpf"));
    CHECK_THAT(inside("n0", "linmimd metrics"), Contains(R"(linmimd_sender{kind="bpf"} 1)"));
    CHECK_THAT(inside("n0", "linmimd doctor"), !Contains("failure"));
    Stream stream(rig);
    stream.run(1s);
    CHECK(stream.run(1s).mbps > 0.85 * kFull);

    inside("n0", "linmimd disable h0");
    CHECK(sys::congestion_control(stream.sender) == "cubic");
    CHECK(stream.run(2s).mbps > 0.5 * kFull);
    CHECK(traces_of_a_sender() == before);
}

TEST_CASE("the verifier needs under a third of its limit for each program", "[bpf]") {
    const WithoutModule no_module;
    sh("linmimd sender load bpf");
    std::map<std::string, __u32> counts;
    for (const bpf_prog_info& program : loaded_programs()) {
        counts[program.name] = program.verified_insns;
        CAPTURE(program.name);
        CHECK(program.verified_insns < 333'000);
    }
    CHECK(counts["linmimd_ack"] > 0);
}

TEST_CASE("an upgrade replaces the sender under its connections, and keeps their terms", "[bpf]") {
    const WithoutModule no_module;
    sh("linmimd sender load bpf; linmimd sender set default_val_ppm=700000");
    const Rig rig;
    const MarkerOn marker = marker_on("bpf");
    std::deque<BulkStream> streams;
    REQUIRE(set_val(streams.emplace_back(rig).sender, 200000) == 0);
    streams.emplace_back(rig);
    REQUIRE(set_terms(streams.emplace_back(rig).sender, {.val = 0.1, .min = Rate::from_mbps(3)}) ==
            0);
    const sys::Fd listener = listening(tcp_socket(AF_INET));
    REQUIRE(set_val(listener, 300000) == 0);
    rates_of(streams, 2s, 1s);
    const std::vector<__u32> old = loaded_algorithms();

    sh("linmimd sender reload");
    CHECK(get_val(streams[0].sender) == 200000);
    CHECK(get_val(streams[1].sender) == 700000);
    const std::vector<double> rates = rates_of(streams, 3s, 3s);
    CHECK(rates[0] < 0.1 * kFull);
    CHECK(rates[1] > 0.55 * kFull);
    CHECK(rates[2] == Approx(3).epsilon(0.2));
    // No socket holds the old code.
    REQUIRE(loaded_algorithms().size() == 1);
    CHECK(loaded_algorithms() != old);

    const sys::Fd client = tcp_socket(AF_INET);
    sys::connect(client, sys::local_address(listener));
    CHECK(get_val(sys::accept(listener)) == 300000);
}

TEST_CASE("the sender works beside other programs on its hooks, and leaves them", "[bpf]") {
    const WithoutModule no_module;
    const sys::Fd root = sys::Fd::open("/sys/fs/cgroup", O_RDONLY | O_DIRECTORY);
    const std::array<bpf_insn, 2> pass{
        {{BPF_ALU64 | BPF_MOV | BPF_K, 0, 0, 0, 1}, {BPF_JMP | BPF_EXIT, 0, 0, 0, 0}}};
    std::map<bpf_attach_type, sys::Fd> others;
    for (const auto hook : {BPF_CGROUP_SETSOCKOPT, BPF_CGROUP_GETSOCKOPT, BPF_CGROUP_SOCK_OPS}) {
        bpf_prog_load_opts options{};
        options.sz = sizeof(options);
        options.expected_attach_type = hook;
        others[hook] = sys::Fd(bpf_prog_load(
            hook == BPF_CGROUP_SOCK_OPS ? BPF_PROG_TYPE_SOCK_OPS : BPF_PROG_TYPE_CGROUP_SOCKOPT,
            "other", "GPL", pass.data(), pass.size(), &options));
        REQUIRE(bpf_prog_attach(others[hook].get(), root.get(), hook, BPF_F_ALLOW_MULTI) == 0);
    }
    const Rig rig;
    inside("n0", "tc qdisc add dev h0 clsact; tc filter add dev h0 egress matchall action ok");
    const MarkerOn marker = marker_on("qdisc");
    sh("linmimd sender load bpf");
    std::deque<BulkStream> streams;
    REQUIRE(set_val(streams.emplace_back(rig).sender, 200000) == 0);
    streams.emplace_back(rig);
    CHECK(rates_of(streams, 3s, 2s)[1] > 0.85 * kFull);
    CHECK_THAT(inside("n0", "tc -s filter show dev h0 egress"), !Contains("Sent 0 bytes"));

    sh("linmimd sender unload");
    CHECK_THAT(inside("n0", "tc filter show dev h0 egress"),
               Contains("matchall") && !Contains("bpf"));
    for (const auto& [hook, program] : others) {
        CHECK(bpf_prog_detach2(program.get(), root.get(), hook) == 0);
        CHECK(sys::attached_programs(root.get(), hook) == std::vector<std::uint32_t>());
    }
}

TEST_CASE("a BPF flow and a module's flow of equal value tie", "[bpf]") {
    const WithoutModule no_module;
    sh("linmimd sender load bpf; linmimd sender set default_val_ppm=500000");
    const Rig rig;
    const MarkerOn marker = marker_on("qdisc");
    std::deque<BulkStream> streams;
    streams.emplace_back(rig);
    // Its sockets keep an algorithm that has given up its name.
    const sys::Fd lock = sys::Fd::open("/run/linmimd/lock", O_RDONLY);
    REQUIRE(flock(lock.get(), LOCK_EX) == 0);
    const __u32 only = 0;
    REQUIRE(bpf_map_delete_elem(sys::Fd(bpf_map_get_fd_by_id(loaded_algorithms().back())).get(),
                                &only) == 0);
    sh("insmod /tmp/tcp_linmimd.ko default_val_ppm=500000");
    streams.emplace_back(rig);
    CHECK(sh("cat /sys/module/tcp_linmimd/refcnt") == "2\n");

    const std::vector<double> rates = rates_of(streams, 4s, 8s);
    CHECK(rates[0] + rates[1] > 0.9 * kFull);
    CHECK(rates[0] == Approx(rates[1]).epsilon(0.25));
    streams.clear();
    sh("sleep 1; rmmod tcp_linmimd");
}

TEST_CASE("IPv6 packets of over 64 KiB are ECT(1) too", "[bpf]") {
    const WithoutModule no_module;
    const std::string counts = sh(R"(linmimd sender load bpf
        ip netns add big; trap 'ip netns delete big' EXIT
        ip link add near up gso_max_size 185000 type veth peer name far netns big
        ip address add fd00:b::1/64 dev near nodad
        ip -n big link set far up; ip -n big address add fd00:b::2/64 dev far nodad
        ip netns exec big sysctl -qw net.ipv4.tcp_congestion_control=linmimd
        ip netns exec big iperf3 -s -1 >/dev/null & sleep 2
        linmimd run -- iperf3 -c fd00:b::2 -n 30M -l 1M >/dev/null
        ip netns exec big awk '/InECT0/ { zero = $2 } /InECT1/ { one = $2 } END { print zero / one }' /proc/net/snmp6)");
    CHECK(std::stod(counts) < 0.05);
}
