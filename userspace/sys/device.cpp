// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/device.h"

#include <linux/ethtool.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>

#include <array>
#include <stdexcept>

#include "sys/netlink.h"
#include "sys/sockets.h"

namespace linmimd::sys {

namespace {

thread_local Snapshot* outermost = nullptr;

std::vector<Device> list_devices() {
    std::vector<Device> devices;
    Netlink(NETLINK_ROUTE).dump(RTM_GETLINK, ifinfomsg{}, [&](const Payload& message) {
        const auto header = message.as<ifinfomsg>();
        const Payload attributes = message.after(sizeof(header));
        const std::string driver =
            attributes.attribute(IFLA_LINKINFO).attribute(IFLA_INFO_KIND).text();
        const bool is_stacked = (driver.ends_with("vlan") || driver.ends_with("vtap")) &&
                                !attributes.attribute(IFLA_LINK_NETNSID);
        devices.push_back({attributes.attribute(IFLA_IFNAME).text(), header.ifi_index,
                           header.ifi_type, attributes.attribute(IFLA_MTU).as<unsigned>(),
                           (header.ifi_flags & IFF_UP) != 0, driver,
                           attributes.attribute(IFLA_MASTER).as<int>(),
                           is_stacked ? attributes.attribute(IFLA_LINK).as<int>() : 0});
    });
    return devices;
}

const std::vector<Device>& devices_of(Snapshot& snapshot) {
    return snapshot.devices ? *snapshot.devices : snapshot.devices.emplace(list_devices());
}

}  // namespace

Snapshot::Snapshot() {
    outermost = outermost != nullptr ? outermost : this;
}

Snapshot::~Snapshot() {
    outermost = outermost != this ? outermost : nullptr;
}

Snapshot& Snapshot::current() {
    return *outermost;
}

std::vector<Device> Device::all() {
    const Snapshot snapshot;
    return devices_of(Snapshot::current());
}

std::vector<int> addressed_devices() {
    std::vector<int> indices;
    Netlink(NETLINK_ROUTE).dump(RTM_GETADDR, ifaddrmsg{}, [&](const Payload& message) {
        if (const auto address = message.as<ifaddrmsg>();
            address.ifa_family == AF_INET || address.ifa_scope != RT_SCOPE_LINK) {
            indices.push_back(static_cast<int>(address.ifa_index));
        }
    });
    return indices;
}

unsigned Device::header_bytes() const {
    return type == ARPHRD_ETHER || type == ARPHRD_LOOPBACK ? ETH_HLEN : 0;
}

unsigned Device::link_speed() const {
    // By the socket, since /sys may show another namespace.
    ethtool_cmd settings{};
    settings.cmd = ETHTOOL_GSET;
    ifreq request{};
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_data = reinterpret_cast<char*>(&settings);
    if (ioctl(open_socket(AF_INET, SOCK_DGRAM).get(), SIOCETHTOOL, &request) != 0) {
        return 0;
    }
    const __u32 speed = ethtool_cmd_speed(&settings);
    // Older drivers say "unknown" in 16 bits, and the tun of older kernels says it with 10.
    const bool is_unknown = speed == static_cast<__u32>(SPEED_UNKNOWN) || speed == UINT16_MAX ||
                            (kind == "tun" && speed == SPEED_10);
    return is_unknown ? 0 : speed;
}

Device Device::named(const std::string& name) {
    // By index, so that an alternative name will do.
    const auto index = static_cast<int>(if_nametoindex(name.c_str()));
    const Snapshot snapshot;
    for (const Device& device : devices_of(Snapshot::current())) {
        if (device.index == index) {
            return device;
        }
    }
    throw std::runtime_error("there is no interface named '" + name + "'; list them with: ip link");
}

std::string device_name(int index) {
    std::array<char, IF_NAMESIZE> name{};
    return index != 0 && if_indextoname(index, name.data()) != nullptr ? name.data() : "";
}

}  // namespace linmimd::sys
