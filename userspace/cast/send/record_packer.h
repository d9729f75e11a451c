// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/disk/source_tree.h"
#include "cast/send/claim_book.h"
#include "sys/fd.h"

namespace linmimd::cast {

// Turns items into the words of one transfer.
class Packer {
public:
    // Revision 1 takes only items with content. It fills in their digests, as `with_digests` does.
    Packer(std::vector<Item>& items, std::uint8_t revision, bool with_digests);

    // Fills the word, or else returns false and keeps what it has. It never waits for input, nor
    // reads for long. With `flush`, it pads a word that has only begun.
    bool fill(udp::Buffer word, bool flush);
    [[nodiscard]] bool finished() const { return stage_ == Stage::kDone && at_ == end_; }

    // After the list of entries it goes no further until it has the receivers' claims.
    [[nodiscard]] bool awaits_claims() const { return stage_ == Stage::kAwaiting && at_ == end_; }
    void proceed(ClaimBook claims);
    // Bytes of files that every receiver had.
    [[nodiscard]] std::uint64_t skipped() const { return skipped_; }

private:
    enum class Stage { kListing, kAwaiting, kOpening, kChecking, kReading, kDone };

    bool produce();
    void list_next();
    void open_next();
    bool check_claims();
    void begin_content(std::uint64_t from);
    bool read_more();
    void end_content();
    std::optional<udp::Bytes> read(std::size_t most);
    template <typename Body>
    void add_record(Record kind, const Body& body);
    udp::Buffer room();
    void close_record(Record kind, std::size_t size);

    std::vector<Item>& items_;
    std::uint8_t revision_;
    bool with_digests_;
    Stage stage_;
    ClaimBook book_;
    std::size_t next_ = 0;
    std::uint64_t skipped_ = 0;

    // Of the open item.
    sys::Fd open_;
    std::uint64_t position_ = 0;
    std::vector<Claim> claims_;  // not yet checked
    std::uint64_t shortest_claim_ = 0;
    Hash hash_;
    Hash hash_at_shortest_;
    Sum sum_;

    std::vector<std::uint8_t> pending_;
    std::size_t at_ = 0;
    std::size_t end_ = 0;
    std::size_t checked_bytes_ = 0;  // in this call of fill()
};

}  // namespace linmimd::cast
