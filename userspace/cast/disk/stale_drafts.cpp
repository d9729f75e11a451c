// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/stale_drafts.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <condition_variable>
#include <mutex>

#include "cast/disk/folder_names.h"
#include "cast/wire/records.h"
#include "sys/fd.h"

namespace linmimd::cast {
namespace {

constexpr time_t kWeekSeconds = 7L * 24 * 3600;
constexpr int kDeepestFolder = 200;

struct flock whole(short type) {
    return {.l_type = type, .l_whence = SEEK_SET, .l_start = 0, .l_len = 0, .l_pid = 0};
}

void clear_if_draft(int folder, const std::string& name, time_t least_age) {
    if (struct stat status{}; is_draft_name(name) &&
                              fstatat(folder, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0 &&
                              status.st_uid == geteuid() &&
                              (least_age == 0 || time(nullptr) - status.st_mtime >= least_age) &&
                              !are_drafts_guarded(folder)) {
        unlinkat(folder, name.c_str(), 0);
    }
}

// One that cannot be listed keeps its drafts.
std::vector<std::string> names_if_any(int folder) {
    try {
        return names_in(folder);
    } catch (const std::system_error&) {
        return {};
    }
}

// `above` has the folders that it lies in, itself last. Returns false if it was kept from some.
// NOLINTNEXTLINE(misc-no-recursion): no deeper than kDeepestFolder
bool clear_below(std::vector<int>& above, dev_t device, const std::stop_token& stop) {
    const int folder = above.back();
    const auto is_barred = [&] {
        return stop.stop_requested() || std::ranges::any_of(above, are_drafts_guarded);
    };
    bool is_done = true;
    for (const std::string& name : names_if_any(folder)) {
        if (is_draft_name(name)) {
            if (is_barred()) {
                return false;
            }
            clear_if_draft(folder, name, kWeekSeconds);
        }
        const sys::Fd child(
            openat(folder, name.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
        if (struct stat status{}; child && fstat(child.get(), &status) == 0 &&
                                  status.st_dev == device && above.size() < kDeepestFolder) {
            if (is_barred()) {
                return false;
            }
            above.push_back(child.get());
            is_done = clear_below(above, device, stop) && is_done;
            above.pop_back();
        }
    }
    return is_done;
}

}  // namespace

void guard_drafts(int folder) {
    const struct flock lock = whole(F_RDLCK);
    fcntl(folder, F_OFD_SETLK, &lock);
}

bool are_drafts_guarded(int folder) {
    struct flock lock = whole(F_WRLCK);
    return fcntl(folder, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

void clear_all_drafts(int folder) {
    for (const std::string& name : names_if_any(folder)) {
        clear_if_draft(folder, name, 0);
    }
}

void clear_old_drafts(int folder) {
    for (const std::string& name : names_if_any(folder)) {
        clear_if_draft(folder, name, kWeekSeconds);
    }
}

std::jthread start_clearing_drafts(const std::filesystem::path& folder) {
    return std::jthread([folder](const std::stop_token& stop) {
        std::mutex mutex;
        std::unique_lock lock(mutex);
        for (std::condition_variable_any never; !stop.stop_requested();) {
            bool is_done = true;
            const sys::Fd root(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
            if (struct stat status{}; fstat(root.get(), &status) == 0) {
                std::vector<int> above{root.get()};
                is_done = clear_below(above, status.st_dev, stop);
            }
            never.wait_for(lock, stop, std::chrono::hours(is_done ? 24 : 1), [] { return false; });
        }
    });
}

}  // namespace linmimd::cast
