// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/unpacker.h"

#include <stdexcept>

#include "model/text.h"

namespace linmimd::cast {
namespace {

constexpr std::uint32_t kLongestShortRecord = 1024;

void require(bool condition) {
    if (!condition) {
        throw std::runtime_error("the sender's stream is malformed");
    }
}

}  // namespace

void Unpacker::begin_record() {
    udp::Reader reader(gathered_);
    udp::read(reader, kind_);
    reader.get(left_);
    gathered_.clear();
    require(left_ > 0 &&
            (file_ ? kind_ == Record::kBytes || kind_ == Record::kEnd : kind_ == Record::kBegin));
    require(kind_ == Record::kBytes || left_ <= kLongestShortRecord);
}

void Unpacker::end_record() {
    if (kind_ == Record::kBegin) {
        file_ = udp::decode<FileInfo>(gathered_);
        if (!file_) {
            throw std::runtime_error("the sender gave a name that is not that of a plain file");
        }
        hash_ = {};
        sink_.begin(*file_);
    } else if (kind_ == Record::kEnd) {
        if (!std::ranges::equal(gathered_, hash_.finish())) {
            throw std::runtime_error(quote(file_->name) + " does not match its hash");
        }
        sink_.commit();
        finished_ = file_->last != 0;
        file_.reset();
    }
    gathered_.clear();
    kind_ = Record::kPadding;
}

void Unpacker::feed(udp::Bytes bytes) {
    while (!bytes.empty() && !finished_) {
        const udp::Bytes piece =
            bytes.first(kind_ == Record::kPadding ? 1 : std::min<std::size_t>(left_, bytes.size()));
        bytes = bytes.subspan(piece.size());
        if (kind_ == Record::kBytes) {
            hash_.add(piece);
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
