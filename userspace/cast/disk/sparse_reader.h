// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>

#include "cast/wire/sums.h"

namespace linmimd::cast {

// Reads a file piece by piece, and passes over its holes. Throws std::system_error.
class SparseReader {
public:
    struct Piece {
        udp::Bytes bytes{};
        std::uint64_t hole = 0;

        [[nodiscard]] std::uint64_t size() const { return bytes.size() + hole; }
        void add_to(Sum& sum) const { hole > 0 ? sum.add_zeros(hole) : sum.add(bytes); }
    };

    // Without `finds_holes` it gives their zeros.
    SparseReader(int fd, std::uint64_t size, bool finds_holes);

    [[nodiscard]] bool has_holes() const { return has_holes_; }
    // From `at`, and not past `end`. It is empty if the file ends at `at`.
    Piece read(std::uint64_t at, std::uint64_t end, udp::Buffer space);

private:
    int fd_;
    bool has_holes_;
    // These are known to have no hole between them.
    std::uint64_t data_begin_ = 0;
    std::uint64_t data_end_ = 0;
};

// Gives all of a file's pieces to `visit`, until that returns false.
void for_each_piece(int fd, const std::function<bool(const SparseReader::Piece&)>& visit);

}  // namespace linmimd::cast
