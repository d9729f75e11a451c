// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/scratch.h"

#include <fcntl.h>

#include <cstdlib>

#include "sys/error.h"
#include "sys/fd.h"

namespace linmimd::sys {

Scratch::Scratch(const std::filesystem::path& parent) {
    std::string name = parent / "linmimd-scratch.XXXXXX";
    if (mkdtemp(name.data()) == nullptr) {
        throw_errno("mkdtemp");
    }
    folder_ = name;
}

Scratch::~Scratch() {
    std::error_code ignored;
    remove_all(folder_, ignored);
}

std::string Scratch::write(const std::string& name, std::string_view bytes) const {
    Fd::open(path(name), O_WRONLY | O_CREAT | O_TRUNC).write_all(bytes);
    return path(name);
}

}  // namespace linmimd::sys
