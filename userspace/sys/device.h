// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace linmimd::sys {

// A network interface of this namespace.
struct Device {
    std::string name;
    int index = 0;
    unsigned type = 0;  // ARPHRD_*
    unsigned mtu = 0;
    bool is_up = false;
    std::string kind{};  // such as "bond" or "veth"; empty for a card
    int master = 0;      // the index of its bond, bridge or VRF
    int lower = 0;       // of a VLAN, macvlan or ipvlan: the device of this namespace beneath it

    // Before the IP header of a frame.
    [[nodiscard]] unsigned header_bytes() const;
    [[nodiscard]] bool has_made_up_speed() const { return kind == "veth" || kind == "tun"; }

    // In Mbit/s, as its driver gives it; 0 if that is unknown.
    [[nodiscard]] unsigned link_speed() const;

    static std::vector<Device> all();
    // An unknown name is an error that lists the known ones.
    static Device named(const std::string& name);
};

// The indices of the devices that have an address, other than a link-local one of IPv6.
std::vector<int> addressed_devices();

// The kernel lists devices and qdiscs only all at once. While one of these exists, this thread asks
// it once for each list, and so must stay in its namespace.
class Snapshot {
public:
    Snapshot();
    Snapshot(const Snapshot&) = delete;
    Snapshot& operator=(const Snapshot&) = delete;
    ~Snapshot();

    // The outermost one, which the others defer to.
    static Snapshot& current();

    std::optional<std::vector<Device>> devices;
    std::optional<std::multimap<int, std::vector<std::byte>>> qdiscs;  // messages, by index
};

// Empty if the device has gone.
std::string device_name(int index);

}  // namespace linmimd::sys
