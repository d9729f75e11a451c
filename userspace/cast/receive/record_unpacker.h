// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/wire/records.h"

namespace linmimd::cast {

// Where a transfer's files go. A failure is an exception.
class Sink {
public:
    virtual ~Sink() = default;
    // Revision 2 begins with this. The entries last as long as the transfer.
    virtual void list(const std::vector<Entry>& entries) = 0;
    // `number` is its place in that list.
    virtual void begin(const Entry& file, std::optional<std::uint32_t> number,
                       std::uint64_t from) = 0;
    virtual void write(udp::Bytes bytes) = 0;
    // What was sent has arrived intact, and has this sum. Without this call, it must get no name.
    virtual void commit(const Sum::Digest& sum) = 0;
    virtual void finish() = 0;
    // No more bytes are waiting just now.
    virtual void rest() {}
};

// Reads the stream of a transfer, in pieces of any size. A bad stream is a std::runtime_error.
class Unpacker {
public:
    explicit Unpacker(Sink& sink) : sink_(sink) {}

    void feed(udp::Bytes bytes);
    [[nodiscard]] bool finished() const { return stage_ == Stage::kFinished; }

private:
    enum class Stage { kStart, kOldBetween, kOldFile, kListing, kBetween, kFile, kFinished };

    [[nodiscard]] bool expects(Record kind) const;
    void begin_record();
    void end_record();
    void begin_file(const Entry& file, std::optional<std::uint32_t> number, std::uint64_t from);
    void end_file(bool intact);

    Sink& sink_;
    Stage stage_ = Stage::kStart;
    std::vector<std::uint8_t> gathered_;  // a record's head, or the body of a short one
    Record kind_ = Record::kPadding;      // between records
    std::uint32_t left_ = 0;
    std::vector<Entry> entries_;
    std::size_t next_entry_ = 0;
    std::string name_;
    bool is_last_ = false;
    Hash hash_;
    Sum sum_;
};

}  // namespace linmimd::cast
