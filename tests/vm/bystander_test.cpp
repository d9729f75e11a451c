// SPDX-License-Identifier: GPL-2.0-or-later
// What the BPF sender must not change for programs that never asked for it.
#include <linux/if_alg.h>
#include <linux/inet_diag.h>
#include <netinet/in.h>

// After netinet/in.h, whose types it then leaves out.
#include <linux/in6.h>

#include <catch2/catch.hpp>

#include "sys/netns.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using Catch::Contains;

namespace {

// Each returns 0 or errno.
int set_tag_size() {
    const sys::Fd cipher = sys::open_socket(AF_ALG, SOCK_SEQPACKET);
    const sockaddr_alg name{AF_ALG, "aead", 0, 0, "gcm(aes)"};
    REQUIRE(bind(cipher.get(), reinterpret_cast<const sockaddr*>(&name), sizeof(name)) == 0);
    return setsockopt(cipher.get(), SOL_ALG, ALG_SET_AEAD_AUTHSIZE, nullptr, 16) == 0 ? 0 : errno;
}

int set_val_plainly(const sys::Fd& socket, __u32 val) {
    return setsockopt(socket.get(), LINMIMD_SOL, LINMIMD_VAL, &val, sizeof(val)) == 0 ? 0 : errno;
}

void check_header_calls() {
    const sys::Fd socket = tcp_socket(AF_INET6);
    CHECK(set_val(socket, 250000) == 0);
    CHECK(get_val(socket) == 250000);
}

}  // namespace

TEST_CASE("setsockopt is hooked only while the kernel has no AEAD sockets", "[bystander]") {
    const WithoutModule no_module;
    sh("linmimd sender load bpf");
    const sys::Fd socket = tcp_socket(AF_INET);
    CHECK(set_val_plainly(socket, 7) == 0);
    CHECK(sys::get_option<__u32>(socket, LINMIMD_SOL, LINMIMD_VAL, "LINMIMD_VAL") == 7);
    check_header_calls();

    // They can now be loaded on demand, as on any host of Debian's.
    sh(R"(for file in /usr/local/bin/*.ko*; do
              place=$(modprobe --show-depends $(basename ${file%.ko*}) | grep -o '/.*' | tail -n 1)
              mkdir -p ${place%/*}; cp $file $place
          done
          linmimd sender reload; test ! -e /sys/module/algif_aead)");
    CHECK(set_tag_size() == 0);
    CHECK(set_val_plainly(socket, 8) == ENOPROTOOPT);
    CHECK(get_val(socket) == 7);
    CHECK_THAT(sh("linmimd doctor"), Contains("linmimd_set()"));
    check_header_calls();

    sh(R"(rmmod algif_aead; mkdir -p /etc/modprobe.d
          echo install algif_aead /bin/false >/etc/modprobe.d/no-aead.conf; linmimd sender reload)");
    CHECK(set_val_plainly(socket, 8) == 0);
    sh("modprobe --ignore-install algif_aead; sleep 0.5");
    CHECK(set_tag_size() == 0);
    check_header_calls();
    sh("rmmod algif_aead");
}

TEST_CASE("the hooks pass on what the kernel answers another program", "[bystander]") {
    const WithoutModule no_module;
    sh("linmimd sender load bpf; sysctl net.ipv4.tcp_congestion_control=linmimd");
    REQUIRE(set_val_plainly(tcp_socket(AF_INET), 1) == 0);
    in6_flowlabel_req lease{};
    lease.flr_dst = in6addr_loopback;
    lease.flr_share = IPV6_FL_S_EXCL;
    lease.flr_flags = IPV6_FL_F_CREATE;
    REQUIRE(setsockopt(sys::open_socket(AF_INET6, SOCK_DGRAM).get(), IPPROTO_IPV6,
                       IPV6_FLOWLABEL_MGR, &lease, sizeof(lease)) == 0);
    CHECK(lease.flr_label != 0);

    for (const auto& [name, expected] : {std::pair{"cubic", 0UL}, {"bbr", sizeof(tcp_bbr_info)}}) {
        tcp_cc_info info{};
        socklen_t size = sizeof(info);
        CHECK(getsockopt(tcp_socket(AF_INET, name).get(), IPPROTO_TCP, TCP_CC_INFO, &info, &size) ==
              0);
        CHECK(size == expected);
        CHECK(info.bbr.bbr_bw_lo == 0);
    }
}

TEST_CASE("a server that starts under the sender is as any other once it has gone", "[bystander]") {
    const WithoutModule no_module;
    const int family = GENERATE(AF_INET, AF_INET6);
    const int level = family == AF_INET ? IPPROTO_IP : IPPROTO_IPV6;
    const auto ecn_field = [&](const sys::Fd& socket) {
        return sys::get_option<int>(socket, level, family == AF_INET ? IP_TOS : IPV6_TCLASS, "") &
               3;
    };
    const auto accepted_by = [&](const sys::Fd& listener) {
        const sys::Fd client = tcp_socket(family, "reno");
        sys::connect(client, sys::local_address(listener));
        return sys::congestion_control(sys::accept(listener));
    };
    sh("sysctl net.ipv4.tcp_congestion_control=reno; ip link add eth9 up type dummy");
    const std::string enable = "linmimd enable eth9 --rate 1gbit";
    sh(enable);
    const sys::Fd plain = listening(sys::open_socket(family, SOCK_STREAM), family);
    const sys::Fd chosen = listening(tcp_socket(family), family);
    const sys::Fd other = listening(tcp_socket(family, "bbr"), family);
    // Each SYN-ACK takes that from its listener, and some firewalls drop an ECT handshake.
    REQUIRE(ecn_field(plain) != 0);

    for (int turn = 0; turn < 2; ++turn) {
        CHECK(accepted_by(plain) == "linmimd");
        sh("linmimd disable eth9");
        CHECK(ecn_field(plain) == 0);
        CHECK(ecn_field(chosen) == 0);
        CHECK(accepted_by(plain) == "reno");
        sh(enable);
        CHECK(accepted_by(other) == "bbr");
    }
    sh("linmimd disable eth9; ip link delete eth9; sysctl net.ipv4.tcp_congestion_control=cubic");
}

TEST_CASE("a raw socket's TCP segment keeps its codepoint", "[bystander]") {
    const WithoutModule no_module;
    sh("linmimd sender load bpf; sysctl net.ipv4.tcp_congestion_control=linmimd");
    const sys::Fd raw = sys::open_socket(AF_INET, SOCK_RAW, IPPROTO_TCP);
    constexpr int kEct0 = 2;
    sys::set_option(raw, IPPROTO_IP, IP_TOS, kEct0, "IP_TOS");
    sys::connect(raw, *sys::Address::numeric("127.0.0.1", 0));
    std::string syn(20, '\0');
    syn[12] = 5 << 4;
    syn[13] = 2;
    raw.write_all(syn);
    CHECK(raw.read_some().at(1) == kEct0);
}
