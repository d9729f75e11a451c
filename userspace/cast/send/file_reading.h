// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/disk/source_tree.h"
#include "cast/disk/sparse_reader.h"
#include "cast/wire/messages.h"

namespace linmimd::cast {

// One file's way into a transfer, in short steps. It is checked against the receivers' claims, read
// up to the size that it had when it was opened, and read again: no time stamp shows every change,
// such as one through a mapping.
class FileReading {
public:
    struct Step {
        enum Kind {
            kWorked,   // with nothing to send
            kWaiting,  // for input
            kBegun,    // at from()
            kPiece,
            kWhole,
            kOutdated,  // what was read is whole, but the file has moved on
            kSpoilt,
        };
        Kind kind;
        SparseReader::Piece piece{};
        const char* reason = "";  // for the last two
    };

    // Claims count only if it is still what was listed. Both throw std::system_error.
    FileReading(sys::Fd fd, const Item& item, std::vector<Claim> claims, bool with_digest);
    Step step(udp::Buffer space);

    [[nodiscard]] const Stamp& stamp() const { return stamp_; }
    [[nodiscard]] bool has_holes() const { return reader_.has_holes(); }
    [[nodiscard]] std::uint64_t from() const { return from_; }
    // Of the bytes from there on, and of them all.
    [[nodiscard]] const Sum::Digest& sum() const { return sent_sum_; }
    Hash::Digest finish_digest() { return hash_.finish(); }

private:
    enum class Stage { kChecking, kReading, kRereading };

    SparseReader::Piece read(std::uint64_t end, udp::Buffer space);
    Step check_claims(udp::Buffer space);
    Step begin(std::uint64_t from);
    Step read_stream(udp::Buffer space);
    Step read_file(udp::Buffer space);
    Step read_again(udp::Buffer space);
    [[nodiscard]] Step verdict() const;

    sys::Fd fd_;
    bool is_stream_;
    bool with_digest_;
    Stamp stamp_;
    SparseReader reader_;
    std::vector<Claim> claims_;  // not yet checked
    Claim shortest_;
    Stage stage_ = Stage::kChecking;
    std::uint64_t position_ = 0;
    std::uint64_t from_ = 0;
    Hash hash_;
    Hash hash_at_shortest_;
    Sum sum_;
    Sum::Digest sent_sum_{};
};

}  // namespace linmimd::cast
