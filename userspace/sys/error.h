// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cerrno>
#include <string>
#include <string_view>
#include <system_error>

namespace linmimd::sys {

// Throws std::system_error for errno. `what` says what was being attempted.
[[noreturn]] inline void throw_errno(std::string_view what) {
    const int code = errno;
    throw std::system_error(code, std::generic_category(), std::string(what));
}

// Passes on the result of a call that returns -1 and sets errno when it fails.
template <typename T>
T check(T result, std::string_view what) {
    if (result < 0) {
        throw_errno(what);
    }
    return result;
}

}  // namespace linmimd::sys
