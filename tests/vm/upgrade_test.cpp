// SPDX-License-Identifier: GPL-2.0-or-later
// This release's commands on the attached programs of others. The stand-ins do nothing to packets,
// but have those programs' names and maps.
#include <bpf/bpf.h>
#include <fcntl.h>
#include <sys/file.h>

#include <catch2/catch.hpp>

#include "marker/egress_hook.h"
#include "support/hex.h"
#include "sys/files.h"
#include "sys/netns.h"
#include "sys/process.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

struct StoredMap {
    const char* name;
    std::size_t value_size;
    std::map<std::size_t, std::string> hex_at;  // in the first of two entries; the rest is zero
};

sys::BpfProgram stand_in(bpf_prog_type type, const char* name, const std::vector<StoredMap>& maps) {
    const std::array<bpf_insn, 2> code{
        {{BPF_ALU64 | BPF_MOV | BPF_K, 0, 0, 0, type == BPF_PROG_TYPE_SOCK_OPS ? 1 : -1},
         {BPF_JMP | BPF_EXIT, 0, 0, 0, 0}}};
    const sys::Fd program(
        sys::check_bpf(bpf_prog_load(type, name, "GPL", code.data(), code.size(), nullptr), name));
    for (const StoredMap& stored : maps) {
        const sys::Fd map(sys::check_bpf(
            bpf_map_create(BPF_MAP_TYPE_ARRAY, stored.name, 4, stored.value_size, 2, nullptr),
            stored.name));
        std::string value(stored.value_size, '\0');
        for (const auto& [offset, hex] : stored.hex_at) {
            std::ranges::copy(from_hex(hex), &value.at(offset));
        }
        const __u32 key = 0;
        REQUIRE(bpf_map_update_elem(map.get(), &key, value.data(), BPF_ANY) == 0);
        REQUIRE(bpf_prog_bind_map(program.get(), map.get(), nullptr) == 0);
    }
    bpf_prog_info info{};
    __u32 size = sizeof(info);
    REQUIRE(bpf_obj_get_info_by_fd(program.get(), &info, &size) == 0);
    return sys::BpfProgram::find_among({info.id}, name).value();
}

// With no stamp, an earlier one and a later one. Its maps are of no size that we know.
std::vector<StoredMap> of_another_release(const char* map) {
    std::vector<StoredMap> maps{{map, 24, {{0, "ffffffff"}}}};
    if (const std::string version = GENERATE("", "02000000", "e8030000"); !version.empty()) {
        maps.push_back({".rodata.version", 4, {{0, version}}});
    }
    return maps;
}

void attach_to_wire(const std::vector<StoredMap>& maps) {
    const sys::InNamespace inside("wire");
    marker::EgressHook(sys::Device::named("out"))
        .attach(stand_in(BPF_PROG_TYPE_SCHED_CLS, "linmimd_raem", maps));
}

void attach_policy(const std::vector<StoredMap>& maps) {
    const sys::Fd root = sys::Fd::open("/sys/fs/cgroup", O_RDONLY);
    REQUIRE(stand_in(BPF_PROG_TYPE_SOCK_OPS, "linmimd_policy", maps)
                .attach(root.get(), BPF_CGROUP_SOCK_OPS, BPF_F_ALLOW_MULTI) == 0);
}

sys::Finished raem(const std::string& words) {
    return sys::run({"sh", "-c", "ip netns exec wire linmimd raem " + words});
}

Json shown() {
    return Json::parse(raem("show out --json").out)["markers"][0];
}

}  // namespace

TEST_CASE("another release's classifier is named, and is replaced or taken off", "[host]") {
    const FrameWire wire;
    attach_to_wire(of_another_release("raem_settings"));
    CHECK(shown()["outdated"] == true);
    CHECK_THAT(raem("show out").out,
               Contains("another release") && Contains("raem change out --rate"));
    CHECK_THAT(inside("wire", "linmimd metrics"), !Contains(R"(device="out")"));
    const sys::Finished refused = raem("change out --rtt 30ms");
    CHECK(refused.status == 1);
    CHECK_THAT(refused.err, Contains("another release"));

    SECTION("replaced") {
        CHECK(raem("change out --rate 1mbit --gamma 0.9").status == 2);
        CHECK(shown()["outdated"] == true);
        CHECK_THAT(raem("change out --rate 1mbit").err, Contains("only the options given now"));
        CHECK(shown()["outdated"] == false);
        CHECK(wire.send(udp_frame(AF_INET, Ecn::kCapable), Rate::from_mbps(2), 1s).marked > 0);
    }
    SECTION("taken off") {}
    CHECK(raem("detach out").status == 0);
    CHECK_THAT(sh("tc -n wire filter show dev out egress"), !Contains("raem"));
}

TEST_CASE("another revision of the classifier hands over its options and counts", "[host]") {
    const FrameWire wire;
    REQUIRE(raem("attach out --rate 1mbit --rtt 30ms").status == 0);
    REQUIRE(wire.send(udp_frame(AF_INET, Ecn::kCapable), Rate::from_mbps(2), 1s).marked > 0);
    const Json before = shown();
    {
        const sys::InNamespace inside("wire");
        const marker::EgressHook hook(sys::Device::named("out"));
        const auto attached = hook.find().value();
        const sys::BpfProgram other =
            stand_in(BPF_PROG_TYPE_SCHED_CLS, "linmimd_raem",
                     {{".rodata.version", 8, {{0, "06000000 e8030000"}}}});
        for (const char* name : {"raem_settings", "raem_cpu"}) {
            REQUIRE(bpf_prog_bind_map(other.fd(), attached.program.find_map(name)->fd(), nullptr) ==
                    0);
        }
        hook.replace(attached, other);
    }
    for (const bool outdated : {true, false}) {
        CHECK(shown()["outdated"] == outdated);
        CHECK(shown()["options"] == before["options"]);
        CHECK(shown()["marks"] == before["marks"]);
        CHECK(raem("change out").status == 0);
    }
}

TEST_CASE("the classifier keeps its stamp when plain tc loads it", "[host]") {
    const FrameWire wire;
    sh(R"(tc -n wire qdisc replace dev out clsact
          tc -n wire filter add dev out egress bpf da obj /usr/local/lib/linmimd/raem.bpf.o sec tc)");
    CHECK(shown()["outdated"] == false);
}

TEST_CASE("apply replaces the policy of any release", "[host]") {
    attach_policy(of_another_release("policy_rules"));
    CHECK_THROWS_WITH(sh("linmimd policy list"),
                      Contains("another release") && Contains("policy apply"));
    CHECK_THAT(sh("linmimd doctor"), Contains("another release"));
    sys::run_checked({"linmimd", "policy", "apply", "/dev/stdin"}, "[[rule]]\nval = 0.125");
    const sys::Finished listed = sys::run({"linmimd", "policy", "list"});
    CHECK_THAT(listed.out, Contains("0.125"));
    CHECK(listed.err.empty());
    CHECK(sh("linmimd policy clear; linmimd policy list") == "no policy is applied\n");
}

TEST_CASE("the policy that 0.3.0 has attached is read, and taken over", "[host][rules]") {
    // The value 0.125 for port 873, under the name "old".
    attach_policy({{"policy_rules", 440, {{12, "48e8010001"}, {52, "690369030000ffff6f6c64"}}},
                   {".rodata.version", 4, {{0, "03000000"}}}});
    const Json rule = Json::parse(sh("linmimd policy list --json"))["rules"].at(0);
    CHECK(rule["name"] == "old");
    CHECK(rule["port"] == "873");
    CHECK(rule["val"] == 0.125);
    CHECK(rule["in_force"] == true);
    // That release kept no record.
    if (const sys::Fd lock(open("/run/linmimd/lock", O_RDONLY)); lock) {
        flock(lock.get(), LOCK_EX);
        std::filesystem::remove("/run/linmimd/record.json");
    }
    sh("linmimd sender reload");
    CHECK_THAT(sh("linmimd metrics"), Contains("name=\"old\"} 0.125"));
    CHECK(Json::parse(sh("linmimd policy list --json"))["rules"] == Json::array({rule}));
    sh("linmimd policy clear");
}

TEST_CASE("disable undoes what the enable of 0.2.0 has saved", "[host]") {
    const FrameWire wire;
    attach_to_wire({{".rodata.version", 4, {{0, "04000000"}}}});
    const sys::InNamespace inside("wire");
    const auto cookie = sys::get_option<std::uint64_t>(
        sys::open_socket(AF_INET, SOCK_DGRAM), SOL_SOCKET, SO_NETNS_COOKIE, "SO_NETNS_COOKIE");
    const std::string saved = "/run/linmimd/enabled-" + std::to_string(cookie) + ".json";
    std::filesystem::create_directories("/run/linmimd");
    sys::replace_file(saved, R"({"version": 1, "algorithm_before": "reno", "devices": [[)" +
                                 std::to_string(sys::Device::named("out").index) +
                                 R"(, {"follower": 7, "is_qdisc": false}]]})");
    sh("sysctl net.ipv4.tcp_congestion_control=linmimd; linmimd disable out");
    CHECK(sh("sysctl -n net.ipv4.tcp_congestion_control") == "reno\n");
    CHECK_THAT(raem("show out").err, Contains("has no RAEM marker"));
    CHECK_FALSE(std::filesystem::exists(saved));
}

TEST_CASE("saved settings that name a removed option still open", "[bpf]") {
    const WithoutModule no_module;
    const FrameWire wire;
    sh(R"(mkdir -p /etc/modprobe.d
          echo options tcp_linmimd sparse_marks=1 default_val_ppm=500000 >/etc/modprobe.d/old.conf)");
    CHECK_THAT(inside("wire", "linmimd enable out --rate 1mbit --classic-val sparse 2>&1"),
               Contains("sparse_marks has been removed") && Contains("sparse has been removed"));
    CHECK(parameter("default_val_ppm") == "500000");
    CHECK(shown()["options"]["classic-val"] == 1);
    CHECK_THROWS_WITH(sh("linmimd sender set sparse_marks=1"), Contains("has been removed"));
    inside("wire", "linmimd disable out");

    sh("insmod /tmp/tcp_linmimd.ko sparse_marks=1 default_val_ppm=400000; rm "
       "/etc/modprobe.d/old.conf");
    CHECK(parameter("default_val_ppm") == "400000");
    sh("rmmod tcp_linmimd");
}
