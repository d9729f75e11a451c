// SPDX-License-Identifier: GPL-2.0-or-later
#include "marker/qdisc.h"

#include <linux/netlink.h>

#include "sys/device.h"
#include "sys/qdisc.h"

namespace linmimd::marker {

raem_config config_from_attributes(const sys::Payload& options) {
    raem_config config{};
    for (const RaemOption& option : raem_options()) {
        const sys::Payload value = options.attribute(option.attribute);
        option.set(config,
                   option.field == nullptr ? value.as<std::uint64_t>() : value.as<std::uint32_t>());
    }
    return config;
}

std::vector<Marker> find_qdiscs(const std::vector<sys::Device>& devices) {
    const sys::Snapshot snapshot;
    std::vector<Marker> markers;
    for (const sys::Device& device : devices) {
        sys::for_each_qdisc(device.index, [&](const sys::Qdisc& qdisc) {
            if (qdisc.kind == "raem") {
                markers.push_back({device.name, Kind::kQdisc, qdisc.handle,
                                   config_from_attributes(qdisc.options),
                                   qdisc.own_statistics.as<tc_raem_xstats>()});
            }
        });
    }
    return markers;
}

}  // namespace linmimd::marker
