// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>

namespace linmimd::host {

// Where the cgroup2 hierarchy can be reached, or an error with the remedy.
std::filesystem::path cgroup_root();

// A new cgroup below this process's own, so that limits and accounting carry on as before. At the
// end of the scope, whatever still runs in it moves back up and it is removed.
class TemporaryCgroup {
public:
    TemporaryCgroup();
    TemporaryCgroup(const TemporaryCgroup&) = delete;
    TemporaryCgroup& operator=(const TemporaryCgroup&) = delete;
    ~TemporaryCgroup();

    [[nodiscard]] const std::filesystem::path& path() const { return path_; }

private:
    std::filesystem::path path_;
};

}  // namespace linmimd::host
