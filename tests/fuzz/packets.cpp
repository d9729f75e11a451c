// SPDX-License-Identifier: GPL-2.0-or-later
// libFuzzer's entry. Whatever a parser accepts must encode to the same bytes again.
#include <cstdlib>
#include <stdexcept>

#include "cast/receive/record_unpacker.h"
#include "cast/receive/word_assembly.h"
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

// What a holder of the key could send: each six bytes make a word, with numbers small enough to
// meet.
void assemble(udp::Bytes input) {
    constexpr std::size_t kWordBytes = 64;
    cast::Assembly assembly(kWordBytes);
    for (; input.size() >= 6; input = input.subspan(6)) {
        const std::vector<std::uint8_t> bytes(kWordBytes, input[4]);
        const cast::Data data{std::uint64_t{input[0]} << input[5] % 9,
                              std::uint32_t{input[1]} << input[5] / 86, input[2], input[3], bytes};
        if (data.valid()) {
            assembly.add(data);
        }
        while (input[5] % 2 == 0 && !assembly.take().empty()) {
        }
        require(assembly.needs().size() <= cast::kMostOpenBlocks);
    }
}

struct CheckingSink : cast::Sink {
    static void check(const cast::Entry& entry) {
        const std::string path = "/" + entry.path() + "/";
        require(path.find("/../") == std::string::npos && path.find("//") == std::string::npos);
    }
    void list(const std::vector<cast::Entry>& entries) override {
        std::ranges::for_each(entries, check);
    }
    void begin(const Start& start) override { check(start.file); }
    void write_hole(std::uint64_t bytes) override { require(bytes <= INT64_MAX); }
    void abandon() override {}
    void write(udp::Bytes bytes) override { require(!bytes.empty()); }
    void commit(const cast::Sum::Digest& /*sum*/) override {}
    void finish() override {}
};

bool unpacks(udp::Bytes input) {
    CheckingSink sink;
    try {
        cast::Unpacker(sink).feed(input);
        return true;
    } catch (const std::runtime_error&) {
        return false;
    }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const udp::Bytes input(data, size);
    open_envelope(udp::Protocol::kProbe, input);
    parse<probe::Greeting>(input);
    parse<probe::Order>(input);
    parse<probe::Status>(input);
    parse<probe::Data>(input);
    parse<probe::Feedback>(input);
    open_envelope(udp::Protocol::kCast, input);
    parse<cast::Announce>(input);
    parse<cast::Join>(input);
    parse<cast::Verdict>(input);
    parse<cast::Data>(input);
    parse<cast::Poll>(input);
    parse<cast::Report>(input);
    parse<cast::Claims>(input);
    parse<cast::Entry>(input);
    parse<cast::Head>(input);
    assemble(input);
    unpacks(input);
    return 0;
}
