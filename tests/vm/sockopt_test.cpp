// SPDX-License-Identifier: GPL-2.0-or-later
#include <catch2/catch.hpp>

#include "sys/own_options.h"
#include "vm/rig.h"

using namespace linmimd;
using namespace linmimd::test;

TEST_CASE("a value is set before or after connect, and inherited from a listener", "[tcp]") {
    const int family = GENERATE(AF_INET, AF_INET6);
    const sys::Fd listener = listening(tcp_socket(family), family);
    REQUIRE(set_val(listener, 300000) == 0);

    const sys::Fd client = tcp_socket(family);
    CHECK(get_val(client) == LINMIMD_VAL_ONE);
    REQUIRE(set_val(client, 250000) == 0);
    sys::connect(client, sys::local_address(listener));
    const sys::Fd accepted = sys::accept(listener);
    CHECK(get_val(client) == 250000);
    CHECK(get_val(accepted) == 300000);

    REQUIRE(set_val(client, 500000) == 0);
    CHECK(flow_info(client).val == 500000);
    CHECK(flow_info(client).bid_ppb == Approx(500 * std::stod(parameter("epsilon_ppm"))));
    CHECK(get_val(accepted) == 300000);
}

TEST_CASE("a listener passes on its value when linmimd is only the default", "[tcp]") {
    sh("sysctl -w net.ipv4.tcp_congestion_control=linmimd");
    const sys::Fd listener = listening(sys::open_socket(AF_INET, SOCK_STREAM), AF_INET);
    REQUIRE(set_val(listener, 123456) == 0);
    const sys::Fd client = tcp_socket(AF_INET, "cubic");
    sys::connect(client, sys::local_address(listener));
    CHECK(get_val(sys::accept(listener)) == 123456);
    sh("sysctl -w net.ipv4.tcp_congestion_control=cubic");
}

TEST_CASE("choosing linmimd and a value needs no privilege", "[tcp]") {
    CHECK(as_nobody([] { return set_val(tcp_socket(AF_INET), 1); }) == 0);
}

TEST_CASE("a bad value gets EINVAL and changes nothing", "[tcp]") {
    const sys::Fd socket = tcp_socket(GENERATE(AF_INET, AF_INET6));
    REQUIRE(set_val(socket, 7) == 0);
    for (const __u32 val : {0U, LINMIMD_VAL_ONE + 1U, ~0U}) {
        CHECK(set_val(socket, val) == EINVAL);
    }
    CHECK(sys::try_own_option(socket, LINMIMD_VAL, __u16{1}) == EINVAL);
    CHECK(sys::try_own_option(socket, LINMIMD_VAL, std::array<char, 5000>{}) == EINVAL);
    CHECK(sys::try_own_option(socket, LINMIMD_VAL - 1, 1) == ENOPROTOOPT);
    CHECK_THROWS_WITH(sys::get_own_option<__u16>(socket, LINMIMD_VAL), Catch::Contains("Invalid"));
    CHECK(get_val(socket) == 7);
}

TEST_CASE("other sockets get ENOPROTOOPT", "[tcp]") {
    for (const sys::Fd& socket :
         {tcp_socket(AF_INET, "cubic"), tcp_socket(AF_INET6, "reno"),
          sys::open_socket(AF_INET, SOCK_DGRAM), sys::open_socket(AF_INET6, SOCK_DGRAM),
          sys::open_socket(AF_INET, SOCK_RAW, IPPROTO_TCP)}) {
        CHECK(set_val(socket, 1000) == ENOPROTOOPT);
        CHECK_THROWS_WITH(get_val(socket), Catch::Contains("Protocol not available"));
    }
}

TEST_CASE("the option works under kTLS", "[tcp]") {
    const sys::Fd listener = listening(tcp_socket(AF_INET), AF_INET);
    const sys::Fd client = tcp_socket(AF_INET);
    sys::connect(client, sys::local_address(listener));
    sys::set_option(client, IPPROTO_TCP, TCP_ULP, "tls", "TCP_ULP");
    CHECK(set_val(client, 42) == 0);
    CHECK(get_val(client) == 42);
}

TEST_CASE("parameters are range-checked, and sockets follow the default value", "[tcp]") {
    for (const auto& [name, bad] : {std::pair{"epsilon_ppm", "0"},
                                    {"epsilon_ppm", "500001"},
                                    {"beta_ppm", "1000001"},
                                    {"default_val_ppm", "0"},
                                    {"default_val_ppm", "0.5"},
                                    {"min_round_us", "-1"}}) {
        const std::string before = parameter(name);
        CHECK_THROWS(WithParameter(name, bad));
        CHECK(parameter(name) == before);
    }
    const sys::Fd socket = tcp_socket(AF_INET);
    const WithParameter lowered("default_val_ppm", "400000");
    CHECK(get_val(socket) == 400000);
}

TEST_CASE("rmmod is refused while a socket uses the module, and clean afterwards",
          "[tcp][module]") {
    {
        const sys::Fd socket = tcp_socket(AF_INET);
        CHECK(sh_status("rmmod tcp_linmimd") != 0);
    }
    // Earlier tests' namespaces may take a moment to go.
    CHECK(sh_status("for try in $(seq 70); do rmmod tcp_linmimd && exit; sleep 1; done; exit 1") ==
          0);
    CHECK(sh_status("grep linmimd /proc/sys/net/ipv4/tcp_available_congestion_control") != 0);
    CHECK(set_val(tcp_socket(AF_INET, "cubic"), 1) == ENOPROTOOPT);
    sh("modprobe tcp_linmimd");
}
