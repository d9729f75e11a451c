// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/archive.h"

namespace linmimd::cast {

// Where a transfer's files go. A failure is an exception.
class Sink {
public:
    virtual ~Sink() = default;
    virtual void begin(const FileInfo& file) = 0;
    virtual void write(udp::Bytes bytes) = 0;
    // The hash has matched. Without this call, the file must leave no trace.
    virtual void commit() = 0;
};

// Reads the stream of a transfer, in pieces of any size. A bad stream is a std::runtime_error.
class Unpacker {
public:
    explicit Unpacker(Sink& sink) : sink_(sink) {}

    void feed(udp::Bytes bytes);
    [[nodiscard]] bool finished() const { return finished_; }

private:
    void begin_record();
    void end_record();

    Sink& sink_;
    std::vector<std::uint8_t> gathered_;  // a record's head, or the body of a short one
    Record kind_ = Record::kPadding;      // between records
    std::uint32_t left_ = 0;
    std::optional<FileInfo> file_;
    Hash hash_;
    bool finished_ = false;
};

}  // namespace linmimd::cast
