// SPDX-License-Identifier: GPL-2.0-or-later
// This release's commands on the attached programs of others. The stand-ins do nothing to packets,
// but have those programs' names and maps.
#include <bpf/bpf.h>
#include <fcntl.h>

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
    bpf_map_type type = BPF_MAP_TYPE_ARRAY;
};

sys::BpfProgram stand_in(bpf_prog_type type, const char* name, const std::vector<StoredMap>& maps) {
    const std::array<bpf_insn, 2> code{
        {{BPF_ALU64 | BPF_MOV | BPF_K, 0, 0, 0, type == BPF_PROG_TYPE_SOCK_OPS ? 1 : -1},
         {BPF_JMP | BPF_EXIT, 0, 0, 0, 0}}};
    const sys::Fd program(
        sys::check_bpf(bpf_prog_load(type, name, "GPL", code.data(), code.size(), nullptr), name));
    for (const StoredMap& stored : maps) {
        const sys::Fd map(sys::check_bpf(
            bpf_map_create(stored.type, stored.name, 4, stored.value_size, 2, nullptr),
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

// 1mbit, a round trip of 30 ms, gamma 0.01 and random spacing.
const std::string kConfig =
    "48e8010000000000 30750000 00000000 00000000 10270000 00000000 ea050000 20a10700 01000000 "
    "00000000 00000000";

// As `raem attach` and then `raem change` of 0.1.0 leave them, after 7 marks.
std::vector<StoredMap> released_classifier() {
    return {{"raem_settings", 256, {{120, kConfig}, {240, "01000000 01000000 0e000000"}}},
            {"raem_shared", 160, {{128, "0700000000000000"}}}};
}

// As those of 0.2.0 do, with its stamp. The guest has one CPU.
std::vector<StoredMap> second_classifier() {
    return {{"raem_settings", 288, {{136, kConfig}, {272, "01000000 01000000 0e000000"}}},
            {"raem_shared", 208, {{168, "0300000000000000"}}},
            {"raem_cpu", 136, {{96, "0400000000000000"}}, BPF_MAP_TYPE_PERCPU_ARRAY},
            {".rodata.version",
             48,
             {{0,
               "04000000 20010000 00000000 88000000 30000000 10010000 14010000 d0000000 90000000 "
               "40000000 88000000 48000000"}}}};
}

// The same, all in other places, which the stamp gives.
std::vector<StoredMap> stamped_classifier(const std::string& version) {
    return {{"raem_settings", 400, {{0, "01000000 01000000"}, {208, kConfig}}},
            {"raem_shared", 64, {{32, "0700000000000000"}}},
            {".rodata.version",
             40,
             {{0, version + "90010000 10000000 d0000000 30000000 00000000 04000000 40000000 "
                            "08000000 38000000"}}}};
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

// Before Linux 6.6, the BPF sender's own hook is on a clsact.
void check_bare_wire() {
    CHECK_THAT(sh("tc -n wire filter show dev out egress"), !Contains("raem"));
    if (sh("tc -n wire filter show dev out egress").find("linmimd_egress") == std::string::npos) {
        CHECK_THAT(sh("tc -n wire qdisc show dev out"), !Contains("clsact"));
    }
}

}  // namespace

TEST_CASE("an older classifier is shown, and change upgrades it in place", "[host]") {
    const FrameWire wire;
    attach_to_wire(
        GENERATE(released_classifier(), second_classifier(), stamped_classifier("00000000")));
    CHECK_THAT(raem("show out").err, Contains("upgrade it with: linmimd raem change out"));
    Json before = shown();
    CHECK(before["outdated"] == true);
    CHECK(before["marks"] == 7);
    CHECK(before["options"]["rate"] == 125000);
    CHECK(before["options"]["rtt"] == 30000);
    CHECK(before["options"]["gamma"] == 0.01);
    CHECK(before["options"]["spacing"] == "random");
    CHECK(before["options"]["classic-val"] == "sparse");

    CHECK(raem("change out --gamma 0.9").status == 2);
    CHECK(shown() == before);

    CHECK(raem("change out").status == 0);
    CHECK(raem("show out").err.empty());
    CHECK(shown()["outdated"] == false);
    before["options"]["classic-val"] = 1;
    CHECK(shown()["options"] == before["options"]);
    const int marked = wire.send(udp_frame(AF_INET, Ecn::kCapable), Rate::from_mbps(2), 1s).marked;
    CHECK(marked > 0);
    CHECK(shown()["marks"] == 7 + marked);

    CHECK(raem("detach out").status == 0);
    CHECK_THAT(raem("show out").err, Contains("has no RAEM marker"));
    check_bare_wire();
}

TEST_CASE("a newer classifier is refused with the remedy, and any comes off", "[host]") {
    const FrameWire wire;
    SECTION("older") {
        attach_to_wire(released_classifier());
    }
    SECTION("newer") {
        attach_to_wire(stamped_classifier("e8030000"));
        for (const char* command : {"show out", "change out --rate 2mbit"}) {
            const sys::Finished refused = raem(command);
            CHECK(refused.status == 1);
            CHECK_THAT(refused.err, Contains("newer linmimd (version 1000") &&
                                        Contains("linmimd raem detach out"));
        }
    }
    CHECK(raem("detach out").status == 0);
    check_bare_wire();
}

TEST_CASE("the classifier keeps its stamp when plain tc loads it", "[host]") {
    const FrameWire wire;
    sh(R"(tc -n wire qdisc replace dev out clsact
          tc -n wire filter add dev out egress bpf da obj /usr/local/lib/linmimd/raem.bpf.o sec tc)");
    CHECK(shown()["outdated"] == false);
}

TEST_CASE("apply replaces the policy of any release", "[host]") {
    // Of 0.1.0: { name = "old", port = 7000, val = 0.25 }
    const StoredMap rules{
        "policy_rules", 384, {{12, "90d00300 01000000"}, {52, "581b 581b 0000 ffff 6f6c64"}}};
    SECTION("older") {
        // 0.2.0 has the same rules, and a stamp.
        attach_policy(GENERATE(false, true)
                          ? std::vector{rules, {".rodata.version", 4, {{0, "01000000"}}}}
                          : std::vector{rules});
        const sys::Finished listed = sys::run({"linmimd", "policy", "list", "--json"});
        CHECK(Json::parse(listed.out)["rules"] == Json::parse(R"([{"name": "old", "cgroup": "any",
            "dst": "any", "port": "7000", "local_port": "any", "select": true, "val": 0.25,
            "min_mbps": null, "max_mbps": null, "weight_mbps": null, "receiver_may_raise": false}])"));
        CHECK_THAT(listed.err, Contains("older linmimd") && Contains("policy apply"));
        CHECK_THAT(sh("linmimd doctor"), Contains("older linmimd"));
    }
    SECTION("newer") {
        attach_policy({rules, {".rodata.version", 4, {{0, "e8030000"}}}});
        CHECK_THROWS_WITH(sh("linmimd policy list"), Contains("newer linmimd (version 1000"));
    }
    sys::run_checked({"linmimd", "policy", "apply", "/dev/stdin"}, "[[rule]]\nval = 0.125");
    const sys::Finished listed = sys::run({"linmimd", "policy", "list"});
    CHECK_THAT(listed.out, Contains("0.125") && !Contains("old"));
    CHECK(listed.err.empty());
    CHECK(sh("linmimd policy clear; linmimd policy list") == "no policy is applied\n");
}

TEST_CASE("disable undoes what the enable of 0.2.0 has saved", "[host]") {
    const FrameWire wire;
    attach_to_wire(second_classifier());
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
