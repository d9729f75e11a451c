// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/record_packer.h"

#include <cstring>

namespace linmimd::cast {
namespace {

constexpr std::size_t kChunkBytes = 1U << 17U;
// Checking sends nothing, so it must let the sender look up now and then.
constexpr std::size_t kMostSteps = 64;

}  // namespace

Packer::Packer(SourceTree& tree, Options options)
    : tree_(tree), options_(options), pending_(kLargestWordBytes + kRecordHeadBytes + kChunkBytes) {
    add_record(Record::kFormat, kRevision);
}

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
    if (!has_item()) {
        add_record(Record::kListed, next_);
        stage_ = Stage::kAwaiting;
        return;
    }
    Entry entry = item().entry;
    if (is_linked(item())) {
        entry.kind = Entry::kHardLink;
        entry.names += '\0' + tree_.items()[item().first].entry.names;
    }
    add_record(Record::kEntry, entry);
    item().sent = item().sent || !item().entry.has_content();
    ++next_;
}

void Packer::open_next() {
    while (has_item() && (!item().entry.has_content() || is_linked(item()))) {
        spared_ += item().entry.size;
        ++next_;
    }
    if (!has_item()) {
        stage_ = Stage::kLookingAgain;
        next_ = 0;
        return;
    }
    reading_.emplace(tree_.open(item()), item(), book_.of(next_), options_.with_digests);
    stage_ = Stage::kReading;
    if (item().entry.kind == Entry::kFile && !S_ISREG(reading_->stamp().mode)) {
        leave_out({Fault::kMissing, "is no longer a file"});
    } else if (options_.with_hard_links && item().stamp.links > 1 &&
               reading_->stamp().identity != item().stamp.identity) {
        leave_out(
            {Fault::kMissing, "was replaced, and is no longer the file that its other names are"});
    }
}

void Packer::begin_content() {
    Item& file = item();
    if (file.entry.kind == Entry::kFile) {
        // Receivers of an earlier session go by what it was.
        if (reading_->stamp() != file.stamp && file.sent) {
            tree_.blame(file.entry.names, {Fault::kChanged, "has changed since it was listed"});
        }
        file.stamp = reading_->stamp();
        file.entry = stamped(file.entry, file.stamp);
    }
    const Entry& entry = file.entry;
    const std::uint64_t from = reading_->from();
    add_record(Record::kHead, Head{next_, from, reading_->has_holes(), entry.mode, entry.size,
                                   entry.changed_s, entry.changed_ns});
    file.bytes = from;
    skipped_ += from;
}

void Packer::end_content() {
    Item& file = item();
    if (options_.with_digests) {
        file.digest = reading_->finish_digest();
    }
    add_record(Record::kSum, reading_->sum());
    file.sent = true;
    reading_.reset();
    stage_ = Stage::kOpening;
    ++next_;
}

void Packer::leave_out(const Fault& fault) {
    tree_.blame(item().entry.names, fault);
    add_record(Record::kSkip, std::uint8_t{0});
    item().bytes = 0;
    reading_.reset();
    stage_ = Stage::kOpening;
    ++next_;
}

bool Packer::read_more() {
    using Step = FileReading::Step;
    const Step step = reading_->step(room());
    if (step.kind == Step::kBegun) {
        begin_content();
    } else if (step.kind == Step::kPiece) {
        step.piece.hole > 0 ? add_record(Record::kHole, step.piece.hole)
                            : close_record(Record::kBytes, step.piece.size());
        item().bytes += step.piece.size();
        spared_ += step.piece.hole;
    } else if (step.kind == Step::kSpoilt) {
        leave_out({Fault::kMissing, step.reason});
    } else if (step.kind == Step::kOutdated) {
        tree_.blame(item().entry.names, {Fault::kChanged, step.reason});
        end_content();
    } else if (step.kind == Step::kWhole) {
        end_content();
    }
    return step.kind != Step::kWaiting;
}

void Packer::look_again() {
    if (!has_item()) {
        add_record(Record::kDone, tree_.shortfall());
        stage_ = Stage::kDone;
        return;
    }
    Item& seen = item();
    if (is_linked(seen)) {
        const Item& first = tree_.items()[seen.first];
        seen.stamp = first.stamp;
        seen.bytes = first.bytes;
        seen.digest = first.digest;
        if (seen.sent = first.sent; !seen.sent) {
            tree_.blame(seen.entry.names,
                        {Fault::kMissing, "is a hard link to a file that was left out"});
        }
    }
    if (seen.entry.kind == Entry::kFile && seen.sent &&
        (seen.stamp.mode & (S_ISUID | S_ISGID)) != 0) {
        tree_.blame(seen.entry.names,
                    {Fault::kMissing,
                     "loses its set-user-ID or set-group-ID bit, since owners are not kept"});
    }
    tree_.look_again(next_++);
}

// Returns whether it can go on.
bool Packer::produce() {
    if (stage_ == Stage::kListing || stage_ == Stage::kLookingAgain) {
        stage_ == Stage::kListing ? list_next() : look_again();
        return true;
    }
    try {
        if (stage_ == Stage::kOpening) {
            open_next();
            return true;
        }
        return stage_ == Stage::kReading && read_more();
    } catch (const std::system_error& error) {
        leave_out(fault_of(error));
        return true;
    }
}

bool Packer::fill(udp::Buffer word, bool flush) {
    for (steps_left_ = kMostSteps; end_ - at_ < word.size() && steps_left_ > 0 && produce();
         --steps_left_) {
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
