// SPDX-License-Identifier: GPL-2.0-or-later
// libFuzzer's entry. Whatever a parser accepts must encode to the same bytes again.
#include <cstdlib>

#include "probe/wire.h"

namespace {

using namespace linmimd;

void require(bool condition) {
    if (!condition) {
        std::abort();
    }
}

template <typename Message>
void parse(udp::Bytes body) {
    if (const auto message = udp::decode<Message>(body)) {
        std::vector<std::uint8_t> space(body.size());
        require(std::ranges::equal(udp::encode(*message, space), body));
    }
}

void open_envelope(udp::Protocol protocol, udp::Bytes input) {
    static udp::ReplayWindow replays;
    std::vector<std::uint8_t> packet(input.begin(), input.end());
    if (const auto header = udp::read_header(protocol, packet)) {
        require(!udp::unseal(udp::Key(), *header, packet));
        replays.accept(header->counter);
        require(!replays.accept(header->counter));
    }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const udp::Bytes input(data, size);
    open_envelope(udp::Protocol::kProbe, input);
    parse<probe::Order>(input);
    parse<probe::Status>(input);
    parse<probe::Data>(input);
    parse<probe::Feedback>(input);
    return 0;
}
