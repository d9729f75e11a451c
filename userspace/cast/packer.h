// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>

#include "cast/archive.h"
#include "sys/fd.h"

namespace linmimd::cast {

// Turns files into the words of a transfer.
class Packer {
public:
    // The path "-" is standard input, which gets the name given. Anything that could not be sent is
    // an InputError now, before any of it is.
    Packer(const std::vector<std::string>& paths, const std::string& input_name);

    // Fills the word, or else returns false and keeps what it has. It never waits for input. With
    // `flush`, it pads a word that has only begun.
    bool fill(udp::Buffer word, bool flush);
    [[nodiscard]] bool finished() const {
        return next_ == files_.size() && !open_ && at_ == pending_.size();
    }

    struct File {
        std::filesystem::path path;
        FileInfo info;
        std::uint64_t bytes = 0;  // read so far
        Hash::Digest digest{};
    };
    [[nodiscard]] const std::vector<File>& files() const { return files_; }

private:
    bool produce();
    void add_record(Record kind, udp::Bytes body);
    void end_file();

    std::vector<File> files_;
    std::size_t next_ = 0;
    sys::Fd open_;
    std::filesystem::file_time_type changed_at_{};
    Hash hash_;
    std::vector<std::uint8_t> pending_;
    std::size_t at_ = 0;
    std::vector<std::uint8_t> chunk_ = std::vector<std::uint8_t>(1U << 17U);
};

}  // namespace linmimd::cast
