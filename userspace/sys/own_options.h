// SPDX-License-Identifier: GPL-2.0-or-later
// The socket options of linmimd/sockopt.h, by the calls that reach either sender.
#pragma once

#include <linmimd/sockopt.h>

#include <string_view>

#include "sys/error.h"
#include "sys/fd.h"

namespace linmimd::sys {

// Returns 0 or errno.
template <typename T>
int try_own_option(const Fd& socket, int name, const T& value) {
    return linmimd_set(socket.get(), name, &value, sizeof(value)) == 0 ? 0 : errno;
}

template <typename T>
void set_own_option(const Fd& socket, int name, const T& value, std::string_view what) {
    check(linmimd_set(socket.get(), name, &value, sizeof(value)), what);
}

template <typename T = __u32>
T get_own_option(const Fd& socket, int name) {
    T value{};
    check(linmimd_get(socket.get(), name, &value, sizeof(value)), "cannot read a socket's terms");
    return value;
}

}  // namespace linmimd::sys
