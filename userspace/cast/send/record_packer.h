// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/send/claim_book.h"
#include "cast/send/file_reading.h"

namespace linmimd::cast {

// Turns a tree into the words of one transfer, and blames the entries that it cannot send as they
// are.
class Packer {
public:
    struct Options {
        bool with_hard_links = true;
        bool with_digests = false;  // which it leaves in the items
    };

    Packer(SourceTree& tree, Options options);

    // Fills the word, or else returns false and keeps what it has. It never waits for input, nor
    // reads for long. With `flush`, it pads a word that has only begun.
    bool fill(udp::Buffer word, bool flush);
    [[nodiscard]] bool finished() const { return stage_ == Stage::kDone && at_ == end_; }
    // The last fill() stopped only so as not to take long.
    [[nodiscard]] bool is_busy() const { return steps_left_ == 0; }

    // After the list of entries it goes no further until it has the receivers' claims.
    [[nodiscard]] bool awaits_claims() const { return stage_ == Stage::kAwaiting && at_ == end_; }
    void proceed(ClaimBook claims);
    // Bytes of files that every receiver had, and those of holes and of hard links.
    [[nodiscard]] std::uint64_t skipped() const { return skipped_; }
    [[nodiscard]] std::uint64_t spared() const { return spared_; }

private:
    enum class Stage { kListing, kAwaiting, kOpening, kReading, kLookingAgain, kDone };

    [[nodiscard]] Item& item() const { return tree_.items()[next_]; }
    [[nodiscard]] bool has_item() const { return next_ < tree_.items().size(); }
    [[nodiscard]] bool is_linked(const Item& item) const {
        return options_.with_hard_links && item.first != Item::kNone;
    }
    bool produce();
    void list_next();
    void open_next();
    bool read_more();
    void begin_content();
    void end_content();
    void leave_out(const Fault& fault);
    void look_again();
    template <typename Body>
    void add_record(Record kind, const Body& body);
    udp::Buffer room();
    void close_record(Record kind, std::size_t size);

    SourceTree& tree_;
    Options options_;
    Stage stage_ = Stage::kListing;
    ClaimBook book_;
    std::uint32_t next_ = 0;  // the item that the stage has come to
    std::optional<FileReading> reading_;
    std::uint64_t skipped_ = 0;
    std::uint64_t spared_ = 0;

    std::vector<std::uint8_t> pending_;
    std::size_t at_ = 0;
    std::size_t end_ = 0;
    std::size_t steps_left_ = 1;  // in this call of fill()
};

}  // namespace linmimd::cast
