// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/wire.h"

#include <cstring>
#include <system_error>

namespace linmimd::probe {

std::string describe(Failure failure, int error) {
    switch (failure) {
        case Failure::kNoAnswer:
            return "does not answer; is linmimd probe serve running there, and UDP let through?";
        case Failure::kWrongKey:
            return "has another key";
        case Failure::kWrongVersion:
            return "speaks another version of the protocol";
        case Failure::kWentSilent:
            return "stopped answering";
        case Failure::kNothingArrives:
            return "answers, but no test packet reaches it; try a smaller --mtu";
        case Failure::kSystem:
            return "cannot be sent to: " + std::generic_category().message(error) +
                   (error == EMSGSIZE ? "; try a smaller --mtu" : "");
        case Failure::kOutdated:
            return "speaks an older revision of the protocol; upgrade linmimd there";
        default:
            return "failed";
    }
}

Endpoint Endpoint::of(const sys::Address& address) {
    Endpoint endpoint{{}, address.zone(), address.port()};
    const in6_addr mapped = address.mapped();
    std::memcpy(endpoint.address.data(), &mapped, sizeof(mapped));
    return endpoint;
}

std::uint32_t Endpoint::zone_named(std::string_view interface) {
    // FNV-1a, with the top bit set, which no index has.
    std::uint32_t hash = 2166136261U;
    for (const unsigned char letter : interface) {
        hash = (hash ^ letter) * 16777619U;
    }
    return hash | 1U << 31U;
}

sys::Address Endpoint::resolved() const {
    in6_addr mapped{};
    std::memcpy(&mapped, address.data(), sizeof(mapped));
    return sys::Address(mapped, zone).with_port(port).unmapped();
}

Counts Status::Line::counts() const {
    const auto real = [](std::uint64_t number) { return static_cast<double>(number); };
    return {real(answered_bytes) / frame_bytes,
            real(received_bytes) / frame_bytes,
            real(time_us) / 1e6,
            real(bursts),
            real(missed),
            real(blocked),
            real(overflow),
            real(marked_bytes) / frame_bytes};
}

}  // namespace linmimd::probe
