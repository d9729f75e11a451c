// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/receive/record_unpacker.h"

#include <stdexcept>

#include "model/text.h"

namespace linmimd::cast {
namespace {

constexpr std::uint32_t kLongestShortRecord = 2 * kLongestPath + 64;

void require(bool condition) {
    if (!condition) {
        throw std::runtime_error("the sender's stream is malformed");
    }
}

template <typename Named>
Named named(udp::Bytes body) {
    if (auto decoded = udp::decode<Named>(body)) {
        return std::move(*decoded);
    }
    throw std::runtime_error(
        "the sender gave a name that is not that of a plain file in the folder");
}

}  // namespace

bool Unpacker::expects(Record kind) const {
    switch (stage_) {
        case Stage::kStart:
            return kind == Record::kBegin || kind == Record::kEntry || kind == Record::kFormat;
        case Stage::kOldBetween:
            return kind == Record::kBegin;
        case Stage::kOldFile:
            return kind == Record::kBytes || kind == Record::kEnd;
        case Stage::kListing:
            return kind == Record::kListed ||
                   (kind == Record::kEntry && entries_.size() < kMostEntries);
        case Stage::kBetween:
            if (next_entry_ == entries_.size()) {
                return kind == Record::kDone;
            }
            return revision_ < 3 ? kind == Record::kContent
                                 : kind == Record::kHead || kind == Record::kSkip;
        default:
            return kind == Record::kBytes || kind == Record::kSum ||
                   (revision_ >= 3 && (kind == Record::kHole || kind == Record::kSkip));
    }
}

void Unpacker::begin_record() {
    udp::Reader reader(gathered_);
    udp::read(reader, kind_);
    reader.get(left_);
    gathered_.clear();
    require(left_ > 0 && expects(kind_) &&
            (kind_ == Record::kBytes || left_ <= kLongestShortRecord));
}

void Unpacker::begin_file(const Sink::Start& start) {
    name_ = start.file.names;
    room_ = start.has_holes && start.file.size <= INT64_MAX ? start.file.size - start.from : 0;
    sum_.restart();
    sink_.begin(start);
}

void Unpacker::take_entry() {
    entries_.push_back(named<Entry>(gathered_));
    require(revision_ >= 3 ||
            (entries_.back().kind != Entry::kHardLink && entries_.back().mode <= 0777));
}

void Unpacker::take_head() {
    Sink::Start start{entries_[next_entry_], next_entry_};
    std::optional<Content> content;
    if (revision_ < 3) {
        content = udp::decode<Content>(gathered_);
    } else if (const auto head = udp::decode<Head>(gathered_)) {
        content = head->content;
        start.has_holes = head->has_holes != 0;
        start.file = {start.file.kind, head->mode,       head->size,
                      head->changed_s, head->changed_ns, start.file.names};
    }
    require(content && content->entry == next_entry_++);
    start.from = content->from;
    begin_file(start);
}

void Unpacker::take_hole() {
    const auto bytes = udp::decode<std::uint64_t>(gathered_);
    require(bytes && *bytes <= room_);
    room_ -= *bytes;
    sum_.add_zeros(*bytes);
    sink_.write_hole(*bytes);
}

void Unpacker::end_file(bool intact) {
    if (!intact) {
        throw std::runtime_error(quote(name_) + " does not match its hash");
    }
    sink_.commit(sum_.so_far());
}

void Unpacker::end_record() {
    if (kind_ == Record::kBegin) {
        const auto file = named<FileInfo>(gathered_);
        is_last_ = file.last != 0;
        hash_ = {};
        begin_file({{Entry::kStream, file.mode, file.size, 0, 0, file.name}});
        stage_ = Stage::kOldFile;
    } else if (kind_ == Record::kEnd) {
        end_file(std::ranges::equal(gathered_, hash_.finish()));
        stage_ = is_last_ ? Stage::kFinished : Stage::kOldBetween;
    } else if (kind_ == Record::kFormat) {
        require(udp::decode<std::uint8_t>(gathered_) == 3);
        sum_ = Sum(revision_ = 3);
        stage_ = Stage::kListing;
    } else if (kind_ == Record::kEntry) {
        take_entry();
        stage_ = Stage::kListing;
    } else if (kind_ == Record::kListed) {
        sink_.list(entries_, revision_);
        stage_ = Stage::kBetween;
    } else if (kind_ == Record::kContent || kind_ == Record::kHead) {
        take_head();
        stage_ = Stage::kFile;
    } else if (kind_ == Record::kHole) {
        take_hole();
    } else if (kind_ == Record::kSkip) {
        stage_ == Stage::kFile ? sink_.abandon() : static_cast<void>(++next_entry_);
        stage_ = Stage::kBetween;
    } else if (kind_ == Record::kSum) {
        end_file(std::ranges::equal(gathered_, sum_.so_far()));
        stage_ = Stage::kBetween;
    } else if (kind_ == Record::kDone) {
        shortfall_ = udp::decode<Shortfall>(gathered_).value_or(Shortfall());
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
            stage_ == Stage::kOldFile ? hash_.add(piece) : sum_.add(piece);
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
