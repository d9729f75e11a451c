// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <functional>

#include "cast/unpacker.h"

namespace linmimd::cast {

struct Destination {
    std::filesystem::path folder;  // empty: standard output
    bool overwrite = false;
};

// `stored` is called for each file that is safely in its place. A file that exists is kept, and is
// an error, but only once the other files have been stored.
std::unique_ptr<Sink> make_sink(const Destination& destination,
                                std::function<void(const FileInfo&)> stored);

}  // namespace linmimd::cast
