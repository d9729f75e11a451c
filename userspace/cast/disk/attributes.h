// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <sys/stat.h>

#include "cast/wire/records.h"

namespace linmimd::cast {

// The bits that a copy has. No file is set-user-ID or set-group-ID, since its copy has another
// owner.
mode_t kept_mode(Entry::Kind kind, mode_t mode);

// The two times that utimensat() takes.
std::array<timespec, 2> times_of(const Entry& entry);

bool has_attributes(const struct stat& status, const Entry& entry);

// Gives an open file or folder the entry's mode and time, and returns whether it then has them.
bool give_attributes(int fd, const Entry& entry);

}  // namespace linmimd::cast
