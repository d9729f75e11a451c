// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <nlohmann/json.hpp>
#include <string>

namespace linmimd {

using Json = nlohmann::json;

constexpr int kJsonVersion = 1;

// What --json prints: the object with its version, on one line.
inline std::string json_document(Json object) {
    object["version"] = kJsonVersion;
    return object.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace linmimd
