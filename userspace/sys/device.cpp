// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/device.h"

#include <linux/rtnetlink.h>
#include <net/if.h>

#include <array>
#include <stdexcept>

#include "sys/netlink.h"

namespace linmimd::sys {

std::vector<Device> Device::all() {
    std::vector<Device> devices;
    Netlink(NETLINK_ROUTE).dump(RTM_GETLINK, ifinfomsg{}, [&](const Payload& message) {
        const auto header = message.as<ifinfomsg>();
        devices.push_back({message.after(sizeof(header)).attribute(IFLA_IFNAME).text(),
                           header.ifi_index, header.ifi_type});
    });
    return devices;
}

Device Device::named(const std::string& name) {
    // By index, so that an alternative name will do.
    const auto index = static_cast<int>(if_nametoindex(name.c_str()));
    for (const Device& device : all()) {
        if (device.index == index) {
            return device;
        }
    }
    throw std::runtime_error("there is no interface named '" + name + "'; list them with: ip link");
}

std::string device_name(int index) {
    std::array<char, IF_NAMESIZE> name{};
    return if_indextoname(index, name.data()) != nullptr ? name.data() : "";
}

}  // namespace linmimd::sys
