// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/attributes.h"

namespace linmimd::cast {

mode_t kept_mode(Entry::Kind kind, mode_t mode) {
    return mode & (kind == Entry::kFolder ? 07777U : 01777U);
}

std::array<timespec, 2> times_of(const Entry& entry) {
    return {{{0, UTIME_OMIT}, {static_cast<time_t>(entry.changed_s), entry.changed_ns}}};
}

bool has_attributes(const struct stat& status, const Entry& entry) {
    return (status.st_mode & 07777U) == kept_mode(entry.kind, entry.mode) &&
           static_cast<std::uint64_t>(status.st_mtim.tv_sec) == entry.changed_s &&
           status.st_mtim.tv_nsec == entry.changed_ns;
}

// A file system may round the time. It may also drop bits of the mode, with no error.
bool give_attributes(int fd, const Entry& entry) {
    struct stat status {};
    if (fstat(fd, &status) == 0 && has_attributes(status, entry)) {
        return true;
    }
    fchmod(fd, kept_mode(entry.kind, entry.mode));
    return futimens(fd, times_of(entry).data()) == 0 && fstat(fd, &status) == 0 &&
           (status.st_mode & 07777U) == kept_mode(entry.kind, entry.mode);
}

}  // namespace linmimd::cast
