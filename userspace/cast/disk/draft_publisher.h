// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <chrono>
#include <functional>
#include <vector>

#include "cast/disk/out_folder.h"

namespace linmimd::cast {

// Gives whole drafts their own names, but only once they are on the disk, so that after a crash a
// name never stands for part of a file. Many small ones share one wait for the disk.
class Publisher {
public:
    // Is told of each file, and whether it got its name. If not, the name was taken, or there is an
    // error.
    using Outcome =
        std::function<void(const std::string& path, bool named, const std::string& error)>;

    Publisher(OutFolder& out, bool overwrite, Outcome outcome)
        : out_(out), overwrite_(overwrite), outcome_(std::move(outcome)) {}

    void add(const std::string& path, sys::Fd draft);
    void flush();
    // Only if some file has waited for a while.
    void flush_if_due();

    // Renames within one folder. False if the name is taken, and may not or cannot be replaced.
    static bool rename(const OutFolder::Place& place, const std::string& hidden, bool overwrite);

private:
    OutFolder& out_;
    bool overwrite_;
    Outcome outcome_;
    std::vector<std::string> waiting_;
    std::vector<sys::Fd> open_;  // of all that are waiting, while they are few
    std::chrono::steady_clock::time_point first_added_;
};

}  // namespace linmimd::cast
