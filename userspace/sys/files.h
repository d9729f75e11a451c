// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstddef>
#include <filesystem>
#include <limits>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace linmimd::sys {

// Reads a file, or its first `most` bytes.
std::string read_file(const std::filesystem::path& path,
                      std::size_t most = std::numeric_limits<std::size_t>::max());

// Puts new contents in a file's place in one step, so that a failure leaves the old. Without a
// mode, the umask decides.
void replace_file(const std::filesystem::path& path, std::string_view bytes, unsigned mode = 0);

// Reads and writes one-line files such as those of /proc and /sys.
std::string read_setting(const std::filesystem::path& path);
// Every setting in a folder, by name; none if there is no such folder.
std::map<std::string, std::string> read_settings(const std::filesystem::path& folder);
void write_setting(const std::filesystem::path& path, std::string_view value);

struct Mount {
    std::string path;
    std::string options;
};
// This process's, and then those of process 1, as they can be reached from here.
std::vector<Mount> mounts_of_type(std::string_view type);

// The folder that holds this program's bin/ and lib/: the build tree or the install prefix.
std::filesystem::path install_prefix();

}  // namespace linmimd::sys
