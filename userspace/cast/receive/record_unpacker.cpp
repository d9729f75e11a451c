// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/receive/record_unpacker.h"

#include <stdexcept>

#include "cast/wire/messages.h"
#include "model/text.h"

namespace linmimd::cast {
namespace {

constexpr std::uint32_t kLongestShortRecord = 2 * kLongestPath + 64;
constexpr const char* kMalformed = "the sender's stream is malformed";

void require(bool condition) {
    if (!condition) {
        throw std::runtime_error(kMalformed);
    }
}

template <typename Body>
Body decoded(udp::Bytes bytes) {
    const auto body = udp::decode<Body>(bytes);
    if (!body) {
        throw std::runtime_error(kMalformed);
    }
    return *body;
}

}  // namespace

bool Unpacker::expects(Record kind) const {
    switch (stage_) {
        case Stage::kStart:
            return kind == Record::kFormat;
        case Stage::kListing:
            return kind == Record::kListed ||
                   (kind == Record::kEntry && entries_.size() < kMostEntries);
        case Stage::kBetween:
            if (next_entry_ == entries_.size()) {
                return kind == Record::kDone;
            }
            return kind == Record::kHead || kind == Record::kSkip;
        default:
            return kind == Record::kBytes || kind == Record::kHole || kind == Record::kSum ||
                   kind == Record::kSkip;
    }
}

void Unpacker::begin_record() {
    udp::Reader reader(gathered_);
    udp::read(reader, kind_);
    reader.get(left_);
    gathered_.clear();
    if (stage_ == Stage::kStart && kind_ < Record::kFormat) {
        throw std::runtime_error(
            "the stream is of an older revision of the protocol; upgrade linmimd-cast on the "
            "sender and on its other receivers");
    }
    require(left_ > 0 && expects(kind_) &&
            (kind_ == Record::kBytes || left_ <= kLongestShortRecord));
}

void Unpacker::take_entry() {
    auto entry = udp::decode<Entry>(gathered_);
    if (!entry) {
        throw std::runtime_error(
            "the sender gave a name that is not that of a plain file in the folder");
    }
    entries_.push_back(std::move(*entry));
}

void Unpacker::take_head() {
    const auto head = decoded<Head>(gathered_);
    require(head.entry == next_entry_);
    const Entry& listed = entries_[next_entry_++];
    name_ = listed.names;
    room_ = head.has_holes != 0 && head.size <= INT64_MAX ? head.size - head.from : 0;
    sum_.restart();
    sink_.begin({{listed.kind, head.mode, head.size, head.changed_s, head.changed_ns, name_},
                 head.entry,
                 head.from,
                 head.has_holes != 0});
}

void Unpacker::take_hole() {
    const auto bytes = decoded<std::uint64_t>(gathered_);
    require(bytes <= room_);
    room_ -= bytes;
    sum_.add_zeros(bytes);
    sink_.write_hole(bytes);
}

void Unpacker::take_sum() {
    const Sum::Digest sum = sum_.so_far();
    if (!std::ranges::equal(gathered_, sum)) {
        throw std::runtime_error(quote(name_) + " does not match its hash");
    }
    sink_.commit(sum);
}

void Unpacker::end_record() {
    if (kind_ == Record::kFormat) {
        require(decoded<std::uint8_t>(gathered_) == kRevision);
        stage_ = Stage::kListing;
    } else if (kind_ == Record::kEntry) {
        take_entry();
    } else if (kind_ == Record::kListed) {
        sink_.list(entries_);
        stage_ = Stage::kBetween;
    } else if (kind_ == Record::kHead) {
        take_head();
        stage_ = Stage::kFile;
    } else if (kind_ == Record::kHole) {
        take_hole();
    } else if (kind_ == Record::kSkip) {
        stage_ == Stage::kFile ? sink_.abandon() : static_cast<void>(++next_entry_);
        stage_ = Stage::kBetween;
    } else if (kind_ == Record::kSum) {
        take_sum();
        stage_ = Stage::kBetween;
    } else if (kind_ == Record::kDone) {
        shortfall_ = decoded<Shortfall>(gathered_);
        stage_ = Stage::kFinished;
    }
    while (stage_ == Stage::kBetween && next_entry_ < entries_.size() &&
           !entries_[next_entry_].has_content()) {
        ++next_entry_;
    }
    gathered_.clear();
    kind_ = Record::kPadding;
    if (finished()) {
        sink_.finish();
    }
}

void Unpacker::feed(udp::Bytes bytes) {
    while (!bytes.empty() && !finished()) {
        const udp::Bytes piece =
            bytes.first(kind_ == Record::kPadding ? 1 : std::min<std::size_t>(left_, bytes.size()));
        bytes = bytes.subspan(piece.size());
        if (kind_ == Record::kBytes) {
            sum_.add(piece);
            sink_.write(piece);
        } else if (kind_ != Record::kPadding || !gathered_.empty() || piece[0] != 0) {
            gathered_.insert(gathered_.end(), piece.begin(), piece.end());
        }
        if (kind_ != Record::kPadding && (left_ -= piece.size()) == 0) {
            end_record();
        } else if (kind_ == Record::kPadding && gathered_.size() == kRecordHeadBytes) {
            begin_record();
        }
    }
}

}  // namespace linmimd::cast
