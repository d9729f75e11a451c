// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/file_reading.h"

#include <poll.h>
#include <unistd.h>

#include "sys/error.h"

namespace linmimd::cast {
namespace {

constexpr const char* kChangedMeanwhile = "changed while it was being sent";
// A hole's zeros take time to hash.
constexpr std::uint64_t kMostHashedZeros = 1U << 20U;

Stamp stamp_of(const sys::Fd& fd) {
    struct stat status {};
    sys::check(fstat(fd.get(), &status), "cannot be read");
    return Stamp::of(status);
}

}  // namespace

FileReading::FileReading(sys::Fd fd, const Item& item, std::vector<Claim> claims, bool with_digest)
    : fd_(std::move(fd)),
      is_stream_(item.entry.kind == Entry::kStream),
      with_digest_(with_digest),
      stamp_(stamp_of(fd_)),
      reader_(fd_.get(), stamp_.size, !is_stream_),
      claims_(std::move(claims)) {
    if (is_stream_ || stamp_ != item.stamp ||
        (!claims_.empty() && claims_.back().bytes > stamp_.size)) {
        claims_.clear();
    }
    shortest_ = claims_.empty() ? Claim() : claims_.front();
}

SparseReader::Piece FileReading::read(std::uint64_t end, udp::Buffer space) {
    const bool hashes = with_digest_ && stage_ != Stage::kRereading;
    const SparseReader::Piece piece =
        reader_.read(position_, hashes ? std::min(end, position_ + kMostHashedZeros) : end, space);
    position_ += piece.size();
    piece.add_to(sum_);
    if (hashes) {
        hash_.add(piece.bytes);
        for (std::uint64_t left = piece.hole; left > 0; left -= some_zeros(left).size()) {
            hash_.add(some_zeros(left));
        }
    }
    return piece;
}

// One wrong claim is enough for all of the file to be sent.
FileReading::Step FileReading::check_claims(udp::Buffer space) {
    if (claims_.empty()) {
        return begin(shortest_.bytes);
    }
    if (position_ == shortest_.bytes) {
        hash_at_shortest_ = hash_;
    }
    if (claims_.front().bytes > position_) {
        return read(claims_.front().bytes, space).size() > 0 ? Step{Step::kWorked} : begin(0);
    }
    if (claims_.front().sum != sum_.so_far()) {
        return begin(0);
    }
    claims_.erase(claims_.begin());
    return {Step::kWorked};
}

FileReading::Step FileReading::begin(std::uint64_t from) {
    hash_ = from > 0 ? hash_at_shortest_ : Hash();
    position_ = from_ = from;
    sum_.restart();
    stage_ = Stage::kReading;
    return {Step::kBegun};
}

FileReading::Step FileReading::read_stream(udp::Buffer space) {
    pollfd input{fd_.get(), POLLIN, 0};
    if (poll(&input, 1, 0) <= 0) {
        return {Step::kWaiting};
    }
    const ssize_t count = ::read(fd_.get(), space.data(), space.size());
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) {
        return {Step::kWaiting};
    }
    const udp::Bytes bytes = space.first(sys::check(count, "cannot be read"));
    if (bytes.empty()) {
        sent_sum_ = sum_.so_far();
        return {Step::kWhole};
    }
    sum_.add(bytes);
    if (with_digest_) {
        hash_.add(bytes);
    }
    return {Step::kPiece, {bytes}};
}

FileReading::Step FileReading::read_file(udp::Buffer space) {
    if (position_ < stamp_.size) {
        const SparseReader::Piece piece = read(stamp_.size, space);
        return piece.size() > 0 ? Step{Step::kPiece, piece}
                                : Step{Step::kSpoilt, {}, kChangedMeanwhile};
    }
    sent_sum_ = sum_.so_far();
    // Then the receivers' own sums were the first reading.
    if (from_ == stamp_.size) {
        return verdict();
    }
    position_ = 0;
    sum_.restart();
    stage_ = Stage::kRereading;
    return {Step::kWorked};
}

FileReading::Step FileReading::read_again(udp::Buffer space) {
    const bool is_claimed = position_ < from_;
    const std::uint64_t end = is_claimed ? from_ : stamp_.size;
    if (read(end, space).size() == 0 ||
        (position_ == end && sum_.so_far() != (is_claimed ? shortest_.sum : sent_sum_))) {
        return {Step::kSpoilt, {}, kChangedMeanwhile};
    }
    if (position_ == from_) {
        sum_.restart();
    }
    return position_ == stamp_.size ? verdict() : Step{Step::kWorked};
}

FileReading::Step FileReading::verdict() const {
    char beyond = 0;
    const bool has_more = pread(fd_.get(), &beyond, 1, static_cast<off_t>(stamp_.size)) > 0;
    const Stamp now = stamp_of(fd_);
    if (now == stamp_) {
        return has_more ? Step{Step::kSpoilt, {}, "holds more than its size says"}
                        : Step{Step::kWhole};
    }
    if (now.size > stamp_.size) {
        return {Step::kOutdated,
                {},
                "grew while it was being sent; the copy ends where it did at first"};
    }
    // Otherwise both readings may have caught it half rewritten.
    const bool is_explained =
        now.written == stamp_.written && (now.mode != stamp_.mode || now.links != stamp_.links);
    return {is_explained ? Step::kOutdated : Step::kSpoilt, {}, kChangedMeanwhile};
}

FileReading::Step FileReading::step(udp::Buffer space) {
    switch (stage_) {
        case Stage::kChecking:
            return check_claims(space);
        case Stage::kReading:
            return is_stream_ ? read_stream(space) : read_file(space);
        default:
            return read_again(space);
    }
}

}  // namespace linmimd::cast
