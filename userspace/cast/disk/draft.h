// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "cast/disk/out_folder.h"
#include "cast/wire/records.h"

namespace linmimd::cast {

// A file that is being written under its hidden name.
class Draft {
public:
    // Goes on from the first `from` bytes of an earlier draft, or begins anew.
    Draft(OutFolder& out, const Entry& file, std::uint64_t from, bool has_holes);
    Draft(const Draft&) = delete;
    Draft& operator=(const Draft&) = delete;
    // One that is not whole is removed, unless it is worth resuming.
    ~Draft();

    void write(udp::Bytes bytes);
    void write_hole(std::uint64_t bytes);
    // It will not be resumed.
    void spoil() { is_spoilt_ = true; }
    // It is then the caller's to put on the disk, and to name.
    sys::Fd complete();
    [[nodiscard]] std::uint64_t size() const { return size_; }

    // An earlier draft of this file, open for reading; empty if there is none that we can trust.
    static sys::Fd find(OutFolder& out, const Entry& file);

private:
    OutFolder& out_;
    Entry file_;
    sys::Fd fd_;
    std::uint64_t size_;
    std::uint64_t flushed_;
    bool has_holes_;
    bool is_spoilt_ = false;
};

}  // namespace linmimd::cast
