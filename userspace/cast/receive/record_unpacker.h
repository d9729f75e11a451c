// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/wire/records.h"

namespace linmimd::cast {

// Where a transfer's files go. A failure is an exception.
class Sink {
public:
    virtual ~Sink() = default;
    struct Start {
        Entry file;
        std::uint32_t number = 0;  // its place in the list
        std::uint64_t from = 0;
        bool has_holes = false;
    };

    // It begins with this. The entries last as long as the transfer.
    virtual void list(const std::vector<Entry>& entries) = 0;
    virtual void begin(const Start& start) = 0;
    virtual void write(udp::Bytes bytes) = 0;
    virtual void write_hole(std::uint64_t bytes) = 0;
    // What was sent has arrived intact, and has this sum. Without this call, it must get no name.
    virtual void commit(const Sum::Digest& sum) = 0;
    // The sender takes back the file that has begun.
    virtual void abandon() = 0;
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
    [[nodiscard]] const Shortfall& shortfall() const { return shortfall_; }

private:
    enum class Stage { kStart, kListing, kBetween, kFile, kFinished };

    [[nodiscard]] bool expects(Record kind) const;
    void begin_record();
    void end_record();
    void take_entry();
    void take_head();
    void take_hole();
    void take_sum();

    Sink& sink_;
    Stage stage_ = Stage::kStart;
    std::vector<std::uint8_t> gathered_;  // a record's head, or the body of a short one
    Record kind_ = Record::kPadding;      // between records
    std::uint32_t left_ = 0;
    std::vector<Entry> entries_;
    std::size_t next_entry_ = 0;
    std::string name_;
    std::uint64_t room_ = 0;  // for holes, in the file that has begun
    Shortfall shortfall_;
    Sum sum_;
};

}  // namespace linmimd::cast
