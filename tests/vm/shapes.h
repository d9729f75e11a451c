// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "sys/address.h"

// The shapes of packet that the stack makes, and a network that brings each to one device.
//
//        ┌─ plain ───┐
//     a ─┼─ merged ──┼─ r  east ────── west  b
//        └─ chained ─┘
//
// The markers go on r's east. It has no segmentation offload, so b sees wire packets. GRO at r
// joins what comes over the lower two links. Tunnels run from a to b, across r.
namespace linmimd::test {

enum class Source {
    kDatagrams,  // one at a time
    kUdpGso,
    kTcp,
    // These two are written to a packet socket on east, as a virtual machine would hand them over.
    kUncountedGso,  // gso_segs is 0
    kPagedFrames,   // only the Ethernet header is in the linear part
};

// The way from a to b. Each is the last number of one of b's addresses.
enum class Path {
    kPlain = 1,
    kMerged,
    kChained,
    kVlan,
    kTwoVlans,
    kTapped,  // through a VLAN whose packets a packet socket has cloned
    kChainedAndTapped,
    kVxlan,
    kVxlanOverIpv6,
    kGeneve,
    kGre,
    kGretap,
    kWireGuard,
};

struct Shape {
    std::string name;
    Source source;
    Path path;
    int family;
    int segments = 8;  // in a batch
    int size = 1000;   // of each one's payload

    [[nodiscard]] int batch_bytes() const { return segments * size; }
    // Room for one batch with its headers.
    [[nodiscard]] std::uint32_t burst() const { return segments * (size + 200); }
    // Whether a batch reaches the marker as one packet.
    [[nodiscard]] bool is_batched() const;
    [[nodiscard]] bool is_udp() const {
        return source == Source::kDatagrams || source == Source::kUdpGso;
    }
    [[nodiscard]] bool is_tapped() const {
        return path == Path::kTapped || path == Path::kChainedAndTapped;
    }
    [[nodiscard]] sys::Address destination() const;
};

// Those that the running kernel can make.
std::vector<Shape> all_shapes();

class ShapeNetwork {
public:
    static constexpr const char* kTappedDevice = "tapped";

    ShapeNetwork();
    ShapeNetwork(const ShapeNetwork&) = delete;
    ShapeNetwork& operator=(const ShapeNetwork&) = delete;
    ~ShapeNetwork();
};

// How many packets have passed east's egress hook, a batch counting as one. Call it in r.
std::uint64_t packets_at_hook();

}  // namespace linmimd::test
