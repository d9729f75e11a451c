// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/out_folder.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include "cast/disk/stale_drafts.h"
#include "cast/wire/records.h"
#include "model/text.h"
#include "sys/error.h"
#include "udp/key.h"

namespace linmimd::cast {

std::optional<struct stat> OutFolder::Place::status() const {
    struct stat found {};
    return fstatat(folder, name.c_str(), &found, AT_SYMLINK_NOFOLLOW) == 0 ? std::optional(found)
                                                                           : std::nullopt;
}

sys::Fd OutFolder::Place::open() const {
    return sys::Fd(
        openat(folder, name.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
}

OutFolder::OutFolder(const std::filesystem::path& path)
    : root_(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)) {
    // A folder that may be written but not listed can be neither locked nor synced by itself.
    if (!root_) {
        root_ = sys::Fd::open(path, O_PATH | O_DIRECTORY);
    }
    if (flock(root_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        salt_ = std::to_string(udp::random_id());
    }
    guard_drafts(root_.get());
}

bool OutFolder::is_shared() const {
    return !can_resume() || are_drafts_guarded(root_.get());
}

OutFolder::Place OutFolder::place(const std::string& path) {
    const std::size_t slash = path.rfind('/');
    if (slash == std::string::npos) {
        return {root_.get(), path};
    }
    if (const std::string folder = path.substr(0, slash); !last_ || folder != last_path_) {
        sys::Fd reached;
        for (const std::string& name : split(folder, '/')) {
            reached = sys::Fd(sys::check(openat((reached ? reached : root_).get(), name.c_str(),
                                                O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC),
                                         "cannot be reached"));
        }
        last_ = std::move(reached);
        last_path_ = folder;
    }
    return {last_.get(), path.substr(slash + 1)};
}

std::string OutFolder::draft_name(const std::string& name) const {
    return fmt::format("{}{:02x}", kDraftPrefix,
                       fmt::join(Sum::plain(udp::as_bytes(salt_ + name)), ""));
}

void OutFolder::sync() const {
    if (syncfs(root_.get()) != 0) {
        errno == EBADF ? ::sync() : sys::throw_errno("cannot put the files on the disk");
    }
}

}  // namespace linmimd::cast
