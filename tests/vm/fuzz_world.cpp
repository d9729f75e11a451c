// SPDX-License-Identifier: GPL-2.0-or-later
#include "vm/fuzz_world.h"

#include <fmt/core.h>

#include <vector>

#include "sys/files.h"
#include "sys/netns.h"
#include "sys/process.h"
#include "vm/rig.h"

namespace linmimd::test {
namespace {

constexpr int kFuzzPaths = 4;
constexpr int kFuzzRoutes = 6;
constexpr std::array kFuzzSides{"client", "server"};

struct Setting {
    const char* name;
    std::vector<const char*> values;
};

const std::vector<Setting> kSysctls{{"tcp_congestion_control", {"linmimd", "linmimd", "cubic"}},
                                    {"tcp_ecn", {"0", "1", "2"}},
                                    {"tcp_ecn_fallback", {"0", "1"}},
                                    {"tcp_sack", {"0", "1", "1"}},
                                    {"tcp_dsack", {"0", "1"}},
                                    {"tcp_timestamps", {"0", "1", "1"}},
                                    {"tcp_window_scaling", {"0", "1"}},
                                    {"tcp_syncookies", {"0", "1", "2"}},
                                    {"tcp_fastopen", {"0", "1027", "1543", "1543", "1543"}},
                                    {"tcp_no_metrics_save", {"0", "1"}},
                                    {"tcp_no_ssthresh_metrics_save", {"0", "1"}},
                                    {"tcp_slow_start_after_idle", {"0", "1"}},
                                    {"tcp_frto", {"0", "2"}},
                                    {"tcp_early_retrans", {"0", "3"}},
                                    {"tcp_mtu_probing", {"0", "2"}},
                                    {"tcp_min_tso_segs", {"1", "2", "64"}},
                                    {"tcp_min_rtt_wlen", {"0", "300"}},
                                    {"tcp_limit_output_bytes", {"1", "1048576"}},
                                    {"tcp_reflect_tos", {"0", "1"}}};

// The ends of each range, and the default.
const std::vector<Setting> kModuleSettings{
    {"epsilon_ppm", {"100", "24000", "500000"}},
    {"beta_ppm", {"1000", "900000", "1000000"}},
    {"default_val_ppm", {"1", "1000000", "1000000"}},
    {"min_round_us", {"0", "1000", "1000000"}},
    {"delay_target_us", {"auto", "auto", "0", "1", "1000000"}},
    {"host_price", {"Y", "N"}},
    {"bare", {"Y", "N", "N"}}};

std::string fuzz_host(int family, int path, int route, int side) {
    return family == AF_INET ? fmt::format("10.{}.{}.{}", path, route, side + 1)
                             : fmt::format("fd00:{}:{}::{}", path, route, side + 1);
}

// `line` gets each of one side's addresses, that of the other side, and the device between.
std::string for_each_route(
    int side, const std::function<std::string(std::string, std::string, std::string)>& line) {
    std::string lines;
    for (const int family : {AF_INET, AF_INET6}) {
        for (int i = 0; i < kFuzzPaths * kFuzzRoutes; ++i) {
            const int path = i / kFuzzRoutes;
            lines +=
                line(fuzz_host(family, path, i % kFuzzRoutes, side),
                     fuzz_host(family, path, i % kFuzzRoutes, 1 - side), fmt::format("p{}", path)) +
                "\n";
        }
    }
    return lines;
}

}  // namespace

FuzzWorld::FuzzWorld(Chance& chance) : chance_(chance) {
    for (const Setting& setting : kModuleSettings) {
        restore_ +=
            fmt::format("linmimd sender set {}={}\n", setting.name, parameter(setting.name));
    }
    std::string links = "netns add client\nnetns add server\n";
    std::string up = "link set lo up\n";
    for (int path = 0; path < kFuzzPaths; ++path) {
        links +=
            fmt::format("link add p{0} netns client {1} type veth peer p{0} netns server {1}\n",
                        path, "address 02:00:00:00:00:01 arp off");
        up += fmt::format("link set p{} up\n", path);
    }
    sys::run_checked({"ip", "-batch", "-"}, links);
    for (int side = 0; side < 2; ++side) {
        const std::string addresses = for_each_route(side, [](const std::string& own, auto, auto) {
            return fmt::format("address add {} dev lo", own);
        });
        lab::run_batch("ip", kFuzzSides.at(side), up + addresses);
    }
    change_the_network();
    for (std::size_t i = 0; i < 4 * kSysctls.size(); ++i) {
        change_a_setting();
    }
}

FuzzWorld::~FuzzWorld() {
    sh_status(restore_ + "ip netns delete client; ip netns delete server");
}

FuzzWorld::Ends FuzzWorld::pick_ends(int family, std::uint16_t port) {
    const auto path = static_cast<int>(chance_.below(kFuzzPaths));
    const auto route = static_cast<int>(chance_.below(kFuzzRoutes));
    return {sys::Address::numeric(fuzz_host(family, path, route, 0), 0).value(),
            sys::Address::numeric(fuzz_host(family, path, route, 1), port).value(), route == 0};
}

const char* FuzzWorld::pick_algorithm(bool any) {
    return any ? chance_.of({"linmimd", "linmimd", "linmimd", "reno", "cubic", "bbr", "dctcp"})
               : chance_.of({"linmimd", "linmimd", "reno"});
}

void FuzzWorld::change_a_setting() {
    const bool of_module = chance_.one_in(4);
    const std::vector<Setting>& settings = of_module ? kModuleSettings : kSysctls;
    const Setting& setting = settings[chance_.below(settings.size())];
    const sys::InNamespace inside(kFuzzSides.at(chance_.below(2)));
    const char* value = setting.values[chance_.below(setting.values.size())];
    if (!of_module) {
        sys::write_setting(std::string("/proc/sys/net/ipv4/") + setting.name, value);
    } else {
        set_parameter(setting.name, value);
    }
}

std::string FuzzWorld::pick_route_options(bool is_fragile) {
    std::string options;
    if (chance_.one_in(2)) {
        options += fmt::format(" congctl {}{}", chance_.one_in(4) ? "lock " : "",
                               pick_algorithm(is_fragile));
    }
    for (const char* option :
         {" features ecn", " quickack 1", " rto_min 5ms", " fastopen_no_cookie 1", " advmss 100"}) {
        options += chance_.one_in(4) ? option : "";
    }
    return options + chance_.of({"", " ssthresh lock 3"}) +
           chance_.of({"", "", " initcwnd 1", " initcwnd 200", " cwnd lock 2"});
}

// The last path is slower than a SYN's first timeout, and the first is the host's own link.
std::string FuzzWorld::pick_queues(int path) {
    const char* queue =
        chance_.of({"pfifo limit 5", "pfifo limit 200", "raem rate 100kbit rtt 1ms"});
    if (path == 0) {
        return fmt::format(
            "qdisc replace dev p0 root handle 1: tbf rate 20mbit burst 4k limit 50k\n"
            "qdisc replace dev p0 parent 1:1 {}\n",
            queue);
    }
    return fmt::format(
        "qdisc replace dev p{0} root handle 1: netem limit 5000 delay {1} loss {2}% duplicate "
        "{3}%\n"
        "qdisc replace dev p{0} parent 1:1 {4}\n",
        path, path == kFuzzPaths - 1 ? "600ms" : chance_.of({"10us", "1ms 1ms", "20ms"}),
        chance_.of({0, 0, 3, 30}), chance_.of({0, 0, 5}), queue);
}

void FuzzWorld::change_the_network() {
    for (int side = 0; side < 2; ++side) {
        lab::run_batch("ip", kFuzzSides.at(side),
                       for_each_route(side, [&](auto, const std::string& other, auto device) {
                           return fmt::format("route replace {} dev {}{}", other, device,
                                              pick_route_options(other.ends_with(".0.2") ||
                                                                 other.ends_with(":0::2")));
                       }));
        // A peer's metrics copy its route's options only as they are made.
        lab::run_batch("ip", kFuzzSides.at(side), "tcp_metrics flush all\n");
        std::string queues;
        for (int path = 0; path < kFuzzPaths; ++path) {
            queues += pick_queues(path);
        }
        lab::run_batch("tc", kFuzzSides.at(side), queues);
    }
}

}  // namespace linmimd::test
