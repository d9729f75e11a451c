// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>

#include "cast/wire/records.h"

namespace linmimd::cast {

// Something that is to be sent.
struct Item {
    std::filesystem::path source;  // "-" is standard input
    Entry entry;
    std::uint64_t bytes = 0;  // read so far
    Hash::Digest digest{};
};

// Everything under these paths. A link is followed only where it is one of them. Standard input
// gets the name given. Anything that could not be sent is an InputError now, before any of it is.
std::vector<Item> list_items(const std::vector<std::string>& paths, const std::string& input_name);

}  // namespace linmimd::cast
