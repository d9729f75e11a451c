// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/attributes.h"

namespace linmimd::cast {
namespace {

mode_t mode_for(const Entry& entry) {
    return entry.mode & (entry.kind == Entry::kFolder ? 07777U : 01777U);
}

}  // namespace

std::array<timespec, 2> times_of(const Entry& entry) {
    return {{{0, UTIME_OMIT}, {static_cast<time_t>(entry.changed_s), entry.changed_ns}}};
}

bool has_attributes(const struct stat& status, const Entry& entry) {
    return (status.st_mode & 07777U) == mode_for(entry) &&
           static_cast<std::uint64_t>(status.st_mtim.tv_sec) == entry.changed_s &&
           status.st_mtim.tv_nsec == entry.changed_ns;
}

// A file system may round the time. It may also drop bits of the mode, with no error.
bool give_attributes(int fd, const Entry& entry) {
    struct stat status {};
    if (fstat(fd, &status) == 0 && has_attributes(status, entry)) {
        return true;
    }
    fchmod(fd, mode_for(entry));
    return futimens(fd, times_of(entry).data()) == 0 && fstat(fd, &status) == 0 &&
           (status.st_mode & 07777U) == mode_for(entry);
}

}  // namespace linmimd::cast
