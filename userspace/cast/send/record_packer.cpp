// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/record_packer.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>

#include "model/text.h"
#include "sys/error.h"

namespace linmimd::cast {
namespace {

constexpr std::size_t kChunkBytes = 1U << 17U;
// Checking a claim sends nothing, so it must let the sender look up now and then.
constexpr std::size_t kMostCheckedBytes = 16U << 20U;

}  // namespace

Packer::Packer(std::vector<Item>& items, std::uint8_t revision, bool with_digests)
    : items_(items),
      revision_(revision),
      with_digests_(with_digests || revision < 2),
      stage_(revision < 2 ? Stage::kOpening : Stage::kListing),
      pending_(kLargestWordBytes + kRecordHeadBytes + kChunkBytes) {}

void Packer::proceed(ClaimBook claims) {
    book_ = std::move(claims);
    stage_ = Stage::kOpening;
    next_ = 0;
}

// For the body of the next record. Less than a word is pending when this is asked for.
udp::Buffer Packer::room() {
    std::memmove(pending_.data(), &pending_[at_], end_ - at_);
    end_ -= std::exchange(at_, 0);
    return udp::Buffer(pending_).subspan(end_ + kRecordHeadBytes, kChunkBytes);
}

void Packer::close_record(Record kind, std::size_t size) {
    udp::Writer head(udp::Buffer(pending_).subspan(end_));
    udp::write(head, kind);
    head.put(static_cast<std::uint32_t>(size));
    end_ += kRecordHeadBytes + size;
}

template <typename Body>
void Packer::add_record(Record kind, const Body& body) {
    close_record(kind, udp::encode(body, room()).size());
}

void Packer::list_next() {
    if (next_ < items_.size()) {
        add_record(Record::kEntry, items_[next_++].entry);
    } else {
        add_record(Record::kListed, static_cast<std::uint32_t>(items_.size()));
        stage_ = Stage::kAwaiting;
    }
}

void Packer::open_next() {
    while (next_ < items_.size() && !items_[next_].entry.has_content()) {
        ++next_;
    }
    if (next_ == items_.size()) {
        add_record(Record::kDone, static_cast<std::uint32_t>(items_.size()));
        stage_ = Stage::kDone;
        return;
    }
    const Item& item = items_[next_];
    // A named pipe must not hold us up until it has a writer.
    open_ = item.source == "-" ? sys::Fd(sys::check(dup(STDIN_FILENO), "standard input"))
                               : sys::Fd::open(item.source, O_RDONLY | O_NONBLOCK);
    position_ = 0;
    hash_ = {};
    sum_.restart();
    claims_ = book_.of(next_);
    if (item.entry.kind == Entry::kFile && !claims_.empty() &&
        claims_.back().bytes <= item.entry.size) {
        shortest_claim_ = claims_.front().bytes;
        stage_ = Stage::kChecking;
    } else {
        begin_content(0);
    }
}

// Into room(). Nothing if no input is ready, and empty at its end.
std::optional<udp::Bytes> Packer::read(std::size_t most) {
    const Item& item = items_[next_];
    pollfd input{open_.get(), POLLIN, 0};
    if (item.entry.kind == Entry::kStream && poll(&input, 1, 0) <= 0) {
        return std::nullopt;
    }
    const udp::Buffer space = room();
    const ssize_t count = ::read(open_.get(), space.data(), std::min(most, space.size()));
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) {
        return std::nullopt;
    }
    if (count < 0) {
        sys::throw_errno("cannot read " + printable(item.source.string()));
    }
    const udp::Bytes bytes = space.first(count);
    position_ += bytes.size();
    sum_.add(bytes);
    if (with_digests_) {
        hash_.add(bytes);
    }
    return bytes;
}

// One wrong claim is enough for all of the file to be sent.
bool Packer::check_claims() {
    if (position_ == shortest_claim_) {
        hash_at_shortest_ = hash_;
    }
    if (claims_.front().bytes > position_) {
        const auto bytes = read(claims_.front().bytes - position_);
        if (bytes && bytes->empty()) {
            begin_content(0);
        }
        // BLAKE2b is the slow part.
        checked_bytes_ += bytes ? bytes->size() * (with_digests_ ? 4 : 1) : kMostCheckedBytes;
        return checked_bytes_ < kMostCheckedBytes;
    }
    if (claims_.front().sum != sum_.so_far()) {
        begin_content(0);
    } else if (claims_.erase(claims_.begin()); claims_.empty()) {
        begin_content(shortest_claim_);
    }
    return true;
}

void Packer::begin_content(std::uint64_t from) {
    const Entry& entry = items_[next_].entry;
    if (position_ != from) {
        sys::check(lseek(open_.get(), static_cast<off_t>(from), SEEK_SET), "lseek");
    }
    hash_ = from > 0 ? hash_at_shortest_ : Hash();
    position_ = from;
    skipped_ += from;
    sum_.restart();
    if (revision_ < 2) {
        add_record(Record::kBegin,
                   FileInfo{entry.size, entry.mode, next_ + 1 == items_.size(), entry.names});
    } else {
        add_record(Record::kContent, Content{static_cast<std::uint32_t>(next_), from});
    }
    stage_ = Stage::kReading;
}

bool Packer::read_more() {
    const auto bytes = read(kChunkBytes);
    items_[next_].bytes = position_;
    if (bytes && bytes->empty()) {
        end_content();
    } else if (bytes) {
        close_record(Record::kBytes, bytes->size());
    }
    return bytes.has_value();
}

void Packer::end_content() {
    Item& item = items_[next_++];
    struct stat status {};
    if (item.entry.kind == Entry::kFile &&
        (position_ != item.entry.size || fstat(open_.get(), &status) != 0 ||
         static_cast<std::uint64_t>(status.st_mtim.tv_sec) != item.entry.changed_s ||
         status.st_mtim.tv_nsec != item.entry.changed_ns)) {
        throw std::runtime_error(printable(item.source.string()) +
                                 " changed while it was being sent");
    }
    if (with_digests_) {
        item.digest = hash_.finish();
    }
    if (revision_ < 2) {
        add_record(Record::kEnd, item.digest);
    } else {
        add_record(Record::kSum, sum_.so_far());
    }
    open_ = {};
    stage_ = revision_ < 2 && next_ == items_.size() ? Stage::kDone : Stage::kOpening;
}

// Returns whether it can go on.
bool Packer::produce() {
    switch (stage_) {
        case Stage::kListing:
            list_next();
            return true;
        case Stage::kOpening:
            open_next();
            return true;
        case Stage::kChecking:
            return check_claims();
        case Stage::kReading:
            return read_more();
        default:
            return false;
    }
}

bool Packer::fill(udp::Buffer word, bool flush) {
    checked_bytes_ = 0;
    while (end_ - at_ < word.size() && produce()) {
    }
    const std::size_t count = std::min(end_ - at_, word.size());
    const bool more_soon = stage_ != Stage::kDone && stage_ != Stage::kAwaiting;
    if (count == 0 || (count < word.size() && more_soon && !flush)) {
        return false;
    }
    std::fill(std::copy_n(&pending_[at_], count, word.begin()), word.end(), 0);
    at_ += count;
    return true;
}

}  // namespace linmimd::cast
