// SPDX-License-Identifier: GPL-2.0-or-later
// A transfer with no network: from files to a stream of words, and back.
#pragma once

#include "cast/disk/sinks.h"
#include "cast/send/record_packer.h"

namespace linmimd::test {

constexpr std::size_t kWord = 256;

struct Carried {
    std::size_t bytes = 0;
    std::vector<std::string> troubles{};  // the receiver's
};

// With the receiver's claims. Before each word, `go_on` is given the bytes so far.
inline Carried carry(cast::SourceTree& tree, const cast::Destination& destination,
                     const std::function<bool(std::size_t)>& go_on = {}) {
    cast::Packer packer(tree, {});
    cast::ClaimBook book;
    Carried carried;
    const auto sink = make_sink(
        destination,
        {.claimed = [&](const std::vector<cast::Claim>& claims) { book.add(claims); },
         .trouble = [&](const std::string& trouble) { carried.troubles.push_back(trouble); }});
    cast::Unpacker unpacker(*sink);
    try {
        for (std::array<std::uint8_t, kWord> word{};
             !packer.finished() && (!go_on || go_on(carried.bytes));) {
            if (packer.fill(word, true)) {
                unpacker.feed(word);
                carried.bytes += kWord;
            } else if (packer.awaits_claims()) {
                packer.proceed(book);
            }
        }
    } catch (const cast::PartlyStored&) {
        // The troubles say the same.
    }
    return carried;
}

}  // namespace linmimd::test
