// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <sys/stat.h>

#include <filesystem>
#include <optional>

#include "sys/fd.h"

namespace linmimd::cast {

// The folder that a transfer writes in. No link is followed below it, so nothing can lead out of
// it.
class OutFolder {
public:
    // A name, and the open folder that it is in. That stays open until the next call of place().
    struct Place {
        int folder;
        std::string name;

        [[nodiscard]] std::optional<struct stat> status() const;
        // For reading; empty if it cannot be.
        [[nodiscard]] sys::Fd open() const;
    };

    explicit OutFolder(const std::filesystem::path& path);

    // For a path of plain names, whose folders must exist.
    Place place(const std::string& path);
    // The hidden name under which a file grows. It is the same in a later transfer, unless another
    // receiver is writing here now.
    [[nodiscard]] std::string draft_name(const std::string& name) const;
    [[nodiscard]] bool can_resume() const { return salt_.empty(); }
    // Whether another receiver may be writing here.
    [[nodiscard]] bool is_shared() const;
    [[nodiscard]] int root() const { return root_.get(); }
    // Puts all that has been written on the disk.
    void sync() const;

private:
    sys::Fd root_;
    std::string salt_;
    std::string last_path_;
    sys::Fd last_;
};

}  // namespace linmimd::cast
