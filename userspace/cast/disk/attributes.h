// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <sys/stat.h>

#include "cast/wire/records.h"

namespace linmimd::cast {

// The two times that utimensat() takes.
std::array<timespec, 2> times_of(const Entry& entry);

bool has_attributes(const struct stat& status, const Entry& entry);

// Gives an open file or folder the entry's mode and time, and returns whether it then has them. No
// sender can make a file set-user-ID or set-group-ID.
bool give_attributes(int fd, const Entry& entry);

}  // namespace linmimd::cast
