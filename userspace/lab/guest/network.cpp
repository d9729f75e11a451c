// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/network.h"

#include <fmt/core.h>

#include <cmath>

#include "sys/files.h"
#include "sys/netns.h"
#include "sys/own_options.h"
#include "sys/process.h"
#include "sys/sockets.h"

namespace linmimd::lab {
namespace {

// The demo's kernel has none.
bool has_ipv6() {
    return std::filesystem::exists("/proc/sys/net/ipv6");
}

}  // namespace

void run_batch(const std::string& program, const std::string& netns, const std::string& commands) {
    const sys::InNamespace inside(netns);
    sys::run_checked({program, "-batch", "-"}, commands);
}

sys::Fd Network::End::open(int type, int protocol) const {
    const sys::InNamespace inside(netns);
    sys::Fd socket = sys::open_socket(address.family(), type, protocol);
    sys::bind(socket, address);
    return socket;
}

Network::Network(Scenario scenario, Engine engine)
    : scenario_(std::move(scenario)), engine_(engine) {
    for (const Flow& flow : scenario_.flows) {
        paths_.try_emplace(flow.path, paths_.size());
    }
    add_nodes_and_links();
    set_clocks();
    add_routes();
    add_queues();
}

Network::~Network() {
    try {
        sys::run({"ip", "-all", "netns", "delete"});
    } catch (const std::exception& error) {
        std::fputs(error.what(), stderr);
    }
}

Network::End Network::end(const std::vector<Hop>& path, bool far) const {
    const std::size_t index = paths_.at(path);
    const int last = far ? 2 : 1;
    const std::string host = scenario_.ipv6
                                 ? fmt::format("fd00:{:x}::{}", index, last)
                                 : fmt::format("10.{}.{}.{}", index / 256, index % 256, last);
    return {netns(far ? scenario_.head(path.back()) : scenario_.tail(path.front())),
            sys::Address::numeric(host, 0).value()};
}

std::uint32_t Network::job_number(std::size_t job) const {
    sys::Fd& keeper = job_keepers_[job];
    if (!keeper) {
        keeper = sys::open_socket(AF_INET, SOCK_STREAM);
        sys::set_congestion_control(keeper, LINMIMD_CC_NAME);
        sys::set_own_option(keeper, LINMIMD_TERMS, scenario_.jobs[job].terms().to_abi(),
                            "LINMIMD_TERMS");
    }
    return sys::get_own_option(keeper, LINMIMD_JOB);
}

void Network::add_nodes_and_links() const {
    std::string commands;
    for (std::size_t node = 0; node < scenario_.nodes.size(); ++node) {
        commands += fmt::format("netns add {}\n", netns(node));
    }
    // With one MAC address for both ends and ARP off, no neighbour is ever looked up or lost.
    // Without offloads, TCP hands down one packet at a time, and never a burst.
    const auto describe = [&](Hop hop) {
        return fmt::format("name {} netns {} address 02:00:00:00:00:01 arp off{}", device(hop),
                           netns(scenario_.tail(hop)), scenario_.offloads ? "" : " gso_max_segs 1");
    };
    for (Hop hop = 0; hop < scenario_.hop_count(); hop += 2) {
        commands +=
            fmt::format("link add {} type veth peer {}\n", describe(hop), describe(reverse(hop)));
    }
    sys::run_checked({"ip", "-batch", "-"}, commands);

    for (std::size_t node = 0; node < scenario_.nodes.size(); ++node) {
        const sys::InNamespace inside(netns(node));
        sys::write_setting("/proc/sys/net/ipv4/ip_forward", "1");
        if (has_ipv6()) {
            sys::write_setting("/proc/sys/net/ipv6/conf/all/forwarding", "1");
        }
        sys::write_setting("/proc/sys/net/ipv4/tcp_no_metrics_save", "1");
        sys::write_setting("/proc/sys/net/ipv4/tcp_ecn", "1");
        sys::write_setting("/proc/sys/net/ipv4/tcp_rmem", "4096 131072 2147483647");
        sys::write_setting("/proc/sys/net/ipv4/tcp_wmem", "4096 16384 2147483647");
        sys::write_setting("/proc/sys/net/ipv4/ip_default_ttl", "255");
    }
}

// vm/uml/wall.patch adds the setting.
void Network::set_clocks() const {
    for (const WrongClock& clock : scenario_.clocks) {
        const sys::InNamespace inside(netns(clock.node));
        const auto ns = static_cast<std::uint64_t>(std::llround(clock.ahead.count() * 1e9));
        sys::write_setting("/proc/sys/net/ipv4/tcp_wall_offset_ns", std::to_string(ns));
    }
}

void Network::add_routes() const {
    std::vector<std::string> commands(scenario_.nodes.size(), "link set lo up\n");
    for (Hop hop = 0; hop < scenario_.hop_count(); ++hop) {
        // No link-local address, so that the kernel sends nothing of its own.
        commands[scenario_.tail(hop)] +=
            (has_ipv6() ? fmt::format("link set {} addrgenmode none\n", device(hop)) : "") +
            fmt::format("link set {} up\n", device(hop));
    }
    const std::string_view at_once = scenario_.ipv6 ? " nodad" : "";
    for (Hop hop = 0; hop < scenario_.hop_count(); hop += 2) {
        if (scenario_.link(hop).reorder > 0) {
            commands[scenario_.head(hop)] +=
                fmt::format("link add {}-in up type ifb\n", device(reverse(hop)));
        }
    }
    for (const auto& [path, index] : paths_) {
        const std::string near = end(path, false).address.host();
        const std::string far = end(path, true).address.host();
        commands[scenario_.tail(path.front())] +=
            fmt::format("address add {} dev lo{}\n", near, at_once);
        commands[scenario_.head(path.back())] +=
            fmt::format("address add {} dev lo{}\n", far, at_once);
        for (const Hop hop : path) {
            commands[scenario_.tail(hop)] += fmt::format("route add {} dev {}\n", far, device(hop));
            commands[scenario_.head(hop)] +=
                fmt::format("route add {} dev {}\n", near, device(reverse(hop)));
        }
    }
    for (std::size_t node = 0; node < commands.size(); ++node) {
        run_batch("ip", netns(node), commands[node]);
    }
}

void Network::add_queues() const {
    std::vector<std::string> commands(scenario_.nodes.size());
    for (Hop hop = 0; hop < scenario_.hop_count(); ++hop) {
        commands[scenario_.tail(hop)] += queues(hop).add();
        if (is_forward(hop)) {
            commands[scenario_.head(hop)] +=
                arrival_commands(scenario_.link(hop), device(reverse(hop)));
        }
    }
    for (std::size_t node = 0; node < commands.size(); ++node) {
        run_batch("tc", netns(node), commands[node]);
    }
    for (Hop hop = 0; hop < scenario_.hop_count(); ++hop) {
        const sys::InNamespace inside(netns(scenario_.tail(hop)));
        queues(hop).add_classifier();
    }
}

void Network::add_side_door() const {
    const std::string_view home = scenario_.ipv6 ? "fd01::1" : "192.168.255.1";
    std::string commands = fmt::format("address add {} dev lo\n", home);
    for (std::size_t node = 0; node < scenario_.nodes.size(); ++node) {
        commands += fmt::format("link add name {0} {1} up type veth peer name door {1} netns {0}\n",
                                netns(node), "address 02:00:00:00:00:01 arp off");
    }
    for (const auto& [path, index] : paths_) {
        for (const End& host : {end(path, false), end(path, true)}) {
            commands += fmt::format("route add {} dev {}\n", host.address.host(), host.netns);
        }
    }
    sys::run_checked({"ip", "-batch", "-"}, commands);
    for (std::size_t node = 0; node < scenario_.nodes.size(); ++node) {
        run_batch("ip", netns(node),
                  fmt::format("link set door up\nroute add {} dev door\n", home));
    }
}

void Network::set_rate(Hop hop, Rate rate) const {
    const sys::InNamespace inside(netns(scenario_.tail(hop)));
    queues(hop).change(rate);
}

void Network::set_delay(Hop hop, Seconds delay) const {
    run_batch("tc", netns(scenario_.tail(hop)), queues(hop).change_delay(delay));
}

}  // namespace linmimd::lab
