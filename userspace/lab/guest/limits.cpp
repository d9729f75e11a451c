// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/limits.h"

#include <fmt/core.h>
#include <unistd.h>

#include <sstream>

#include "model/text.h"
#include "sys/files.h"
#include "sys/netns.h"

namespace linmimd::lab {
namespace {

// The files have a line of names and then a line of numbers, for each protocol.
std::map<std::string, long> snmp_counters() {
    std::istringstream lines(sys::read_file("/proc/thread-self/net/snmp") +
                             sys::read_file("/proc/thread-self/net/netstat"));
    std::map<std::string, long> counters;
    for (std::string top, bottom; std::getline(lines, top) && std::getline(lines, bottom);) {
        const std::vector<std::string> names = split(top, ' ');
        const std::vector<std::string> numbers = split(bottom, ' ');
        for (std::size_t i = 1; i < names.size(); ++i) {
            counters[names[0] + names[i]] = std::stol(numbers.at(i));
        }
    }
    return counters;
}

}  // namespace

Seconds busy_time() {
    const Seconds up = std::chrono::steady_clock::now().time_since_epoch();
    const std::string times = sys::read_file("/proc/uptime");
    return up - Seconds(std::stod(times.substr(times.find(' '))));
}

void CpuWatch::check(Seconds now) {
    // Beyond this, work queues for the CPU, and timers fire later than a shaper can make up for.
    constexpr double kMostBusy = 0.8;
    const Seconds busy = busy_time();
    if (const double share = (busy - busy_) / (now - checked_); share > kMostBusy) {
        throw std::runtime_error(fmt::format(
            "the guest's CPU was {:.0f}% busy at {:.2f} s, and so limited the flows; links this "
            "fast need --engine uml",
            100 * std::min(share, 1.0), now.count()));
    }
    busy_ = busy;
    checked_ = now;
}

void lift_kernel_limits() {
    const long pages = sysconf(_SC_PHYS_PAGES) / 2;
    for (const char* name : {"tcp_mem", "udp_mem"}) {
        sys::write_setting(std::string("/proc/sys/net/ipv4/") + name,
                           fmt::format("{0} {0} {0}", pages));
    }
    sys::write_setting("/proc/sys/net/core/netdev_max_backlog", "100000000");
}

void check_no_stray_drops(const Network& network) {
    constexpr std::string_view kSocket = "a receiver's socket buffer overflowed";
    const std::map<std::string, std::string_view> causes{
        {"TcpExt:TCPMemoryPressures", kOutOfMemory},
        {"TcpExt:TCPAbortOnMemory", kOutOfMemory},
        {"TcpExt:PruneCalled", kSocket},
        {"TcpExt:TCPBacklogDrop", kSocket},
        {"TcpExt:TCPRcvQDrop", kSocket},
        {"Udp:RcvbufErrors", kSocket}};
    for (std::size_t node = 0; node < network.scenario().nodes.size(); ++node) {
        const sys::InNamespace inside(Network::netns(node));
        auto counters = snmp_counters();
        for (const auto& [name, cause] : causes) {
            if (counters[name] != 0) {
                throw std::runtime_error(fmt::format("the lab itself limited the flows at {}: {}",
                                                     quote(network.scenario().nodes[node]), cause));
            }
        }
    }
}

}  // namespace linmimd::lab
