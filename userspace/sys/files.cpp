// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/files.h"

#include <fcntl.h>
#include <mntent.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <memory>

#include "sys/error.h"
#include "sys/fd.h"

namespace linmimd::sys {

std::string read_file(const std::filesystem::path& path, std::size_t most) {
    const Fd file = Fd::open(path, O_RDONLY);
    std::string bytes;
    try {
        while (bytes.size() < most) {
            const std::string more = file.read_some();
            if (more.empty()) {
                break;
            }
            bytes.append(more, 0, most - bytes.size());
        }
    } catch (const std::system_error& error) {
        throw std::system_error(error.code(), "cannot read " + path.string());
    }
    return bytes;
}

void replace_file(const std::filesystem::path& path, std::string_view bytes, unsigned mode) {
    // A device or a pipe cannot be replaced, only written to.
    if (exists(path) && !is_regular_file(path)) {
        return write_setting(path, bytes);
    }
    const std::filesystem::path target = weakly_canonical(path);
    const std::filesystem::path draft = target.string() + "." + std::to_string(getpid());
    try {
        Fd::open(draft, O_WRONLY | O_CREAT | O_EXCL).write_all(bytes);
        if (mode != 0) {
            permissions(draft, static_cast<std::filesystem::perms>(mode));
        }
        rename(draft, target);
    } catch (const std::system_error& error) {
        unlink(draft.c_str());
        throw std::system_error(error.code(), "cannot write " + path.string());
    }
}

std::string read_setting(const std::filesystem::path& path) {
    std::string text = read_file(path);
    text.erase(text.find_last_not_of('\n') + 1);
    return text;
}

std::map<std::string, std::string> read_settings(const std::filesystem::path& folder) {
    std::map<std::string, std::string> settings;
    std::error_code absent;
    for (const auto& entry : std::filesystem::directory_iterator(folder, absent)) {
        settings[entry.path().filename()] = read_setting(entry.path());
    }
    return settings;
}

void write_setting(const std::filesystem::path& path, std::string_view value) {
    const Fd file = Fd::open(path, O_WRONLY);
    try {
        file.write_all(value);
    } catch (const std::system_error& error) {
        throw std::system_error(error.code(), "cannot write " + path.string());
    }
}

std::vector<Mount> mounts_of_type(std::string_view type) {
    std::vector<Mount> found;
    for (const auto& [table, root] :
         {std::pair{"/proc/self/mounts", ""}, {"/proc/1/mounts", "/proc/1/root"}}) {
        const std::unique_ptr<FILE, int (*)(FILE*)> mounts(setmntent(table, "re"), endmntent);
        std::array<char, 2 * PATH_MAX> line{};
        for (mntent mount{};
             mounts && getmntent_r(mounts.get(), &mount, line.data(), line.size()) != nullptr;) {
            if (mount.mnt_type == type) {
                found.push_back({root + std::string(mount.mnt_dir), mount.mnt_opts});
            }
        }
    }
    return found;
}

std::filesystem::path install_prefix() {
    return std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path();
}

}  // namespace linmimd::sys
