// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/draft_publisher.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <system_error>
#include <utility>

namespace linmimd::cast {
namespace {

// So many are synced one by one. For more it is quicker to sync the file system, although that
// also waits for what other programs have written.
constexpr std::size_t kFew = 8;
constexpr std::chrono::seconds kLongestWait(2);

}  // namespace

bool Publisher::rename(const OutFolder::Place& place, const std::string& hidden, bool overwrite) {
    int result = renameat2(place.folder, hidden.c_str(), place.folder, place.name.c_str(),
                           overwrite ? 0 : RENAME_NOREPLACE);
    if (result == 0) {
        return true;
    }
    // NFS has no such flag.
    if (errno == EINVAL) {
        result = linkat(place.folder, hidden.c_str(), place.folder, place.name.c_str(), 0);
    }
    const int code = errno;
    unlinkat(place.folder, hidden.c_str(), 0);
    if (result != 0 && code != EEXIST && code != EISDIR) {
        throw std::system_error(code, std::generic_category(), "cannot be stored");
    }
    return result == 0;
}

void Publisher::add(const std::string& path, sys::Fd draft) {
    if (waiting_.empty()) {
        first_added_ = std::chrono::steady_clock::now();
    }
    waiting_.push_back(path);
    if (waiting_.size() <= kFew) {
        open_.push_back(std::move(draft));
    }
    flush_if_due();
}

void Publisher::flush_if_due() {
    if (!waiting_.empty() && std::chrono::steady_clock::now() - first_added_ > kLongestWait) {
        flush();
    }
}

void Publisher::flush() {
    const std::vector<std::string> paths = std::exchange(waiting_, {});
    const std::vector<sys::Fd> drafts = std::exchange(open_, {});
    const bool are_few = paths.size() <= kFew;
    if (!are_few) {
        out_.sync();
    }
    std::vector<bool> named(paths.size());
    std::vector<std::string> errors(paths.size());
    for (std::size_t i = 0; i < paths.size(); ++i) {
        try {
            const OutFolder::Place place = out_.place(paths[i]);
            const std::string hidden = out_.draft_name(place.name);
            if (are_few && fsync(drafts[i].get()) != 0) {
                const int code = errno;
                unlinkat(place.folder, hidden.c_str(), 0);
                throw std::system_error(code, std::generic_category(), "cannot be stored");
            }
            named[i] = rename(place, hidden, overwrite_);
            if (are_few) {
                fsync(place.folder);
            }
        } catch (const std::system_error& error) {
            errors[i] = error.what();
        }
    }
    if (!are_few) {
        out_.sync();
    }
    for (std::size_t i = 0; i < paths.size(); ++i) {
        outcome_(paths[i], named[i], errors[i]);
    }
}

}  // namespace linmimd::cast
