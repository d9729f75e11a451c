// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/sparse_reader.h"

#include <sys/stat.h>
#include <unistd.h>

#include <vector>

#include "sys/error.h"

namespace linmimd::cast {
namespace {

constexpr std::uint64_t kSmallestHole = 512;

std::uint64_t size_of(int fd) {
    struct stat status {};
    sys::check(fstat(fd, &status), "cannot be read");
    return status.st_size;
}

}  // namespace

// A file system that knows of no holes fails here, or shows one at the end.
SparseReader::SparseReader(int fd, std::uint64_t size, bool finds_holes)
    : fd_(fd),
      has_holes_(finds_holes && size >= kSmallestHole &&
                 static_cast<std::uint64_t>(lseek(fd, 0, SEEK_HOLE)) < size) {}

SparseReader::Piece SparseReader::read(std::uint64_t at, std::uint64_t end, udp::Buffer space) {
    if (has_holes_ && (at < data_begin_ || at >= data_end_)) {
        const off_t found = lseek(fd_, static_cast<off_t>(at), SEEK_DATA);
        const std::uint64_t data = found >= 0 ? found : errno == ENXIO ? size_of(fd_) : at;
        if (data > at) {
            return {{}, std::min(data, end) - at};
        }
        const off_t hole = lseek(fd_, static_cast<off_t>(at), SEEK_HOLE);
        data_begin_ = at;
        data_end_ = hole > static_cast<off_t>(at) ? hole : end;
    }
    const std::size_t most =
        std::min(space.size(), (has_holes_ ? std::min(data_end_, end) : end) - at);
    return {space.first(
        sys::check(pread(fd_, space.data(), most, static_cast<off_t>(at)), "cannot be read"))};
}

void for_each_piece(int fd, const std::function<bool(const SparseReader::Piece&)>& visit) {
    const std::uint64_t size = size_of(fd);
    std::vector<std::uint8_t> space(std::min<std::uint64_t>(size, 1U << 17U));
    SparseReader reader(fd, size, true);
    for (std::uint64_t at = 0; at < size;) {
        const SparseReader::Piece piece = reader.read(at, size, space);
        if (piece.size() == 0 || !visit(piece)) {
            return;
        }
        at += piece.size();
    }
}

}  // namespace linmimd::cast
