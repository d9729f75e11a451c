// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdlib>
#include <filesystem>

#include "sys/error.h"
#include "sys/files.h"

namespace linmimd::bench {

// A folder in the build tree that is removed at the end of the scope.
class Scratch {
public:
    Scratch() : folder_(sys::install_prefix() / "bench/scratch-XXXXXX") {
        sys::check(mkdtemp(folder_.data()) != nullptr ? 0 : -1, "mkdtemp");
    }
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch() {
        std::error_code ignored;
        std::filesystem::remove_all(folder_, ignored);
    }

    [[nodiscard]] std::string path(const std::string& name) const { return folder_ + "/" + name; }
    [[nodiscard]] std::string write(const std::string& name, std::string_view bytes) const {
        sys::replace_file(path(name), bytes);
        return path(name);
    }

private:
    std::string folder_;
};

inline std::string built(const std::string& program) {
    return sys::install_prefix() / "bin" / program;
}

}  // namespace linmimd::bench
