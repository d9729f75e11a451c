// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "sys/fd.h"

namespace linmimd::lab {

// The guest's whole file system, gathered from the host's files. Guest paths are absolute.
class Initramfs {
public:
    void add_text(const std::filesystem::path& path, std::string text);
    void add_file(const std::filesystem::path& path, const std::filesystem::path& source);
    // A file, with the shared libraries that it needs if it is a program or a library.
    void add_program(const std::filesystem::path& path, const std::filesystem::path& source);
    void add_link(const std::filesystem::path& path, const std::string& target);

    // Packs it as the cpio archive that the kernel takes.
    [[nodiscard]] sys::Fd pack() const;

private:
    struct Entry {
        mode_t mode = 0;
        std::string data{};  // a link's target, or the contents where there is no source
        std::filesystem::path source{};
    };

    void add(const std::filesystem::path& path, Entry entry);

    // Sorted, so that a folder comes before what it holds.
    std::map<std::filesystem::path, Entry> entries_;
};

}  // namespace linmimd::lab
