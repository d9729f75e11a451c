// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "marker/marker.h"

namespace linmimd::marker {

// Something to show of a marker. Numbers are in tc's JSON units: bytes a second and microseconds.
struct Field {
    std::string key;
    std::string text;
    std::variant<std::monostate, std::uint64_t, double> value;  // monostate: the text itself
};

std::string kind_name(Kind kind);
std::vector<Field> describe(const raem_config& config, Kind kind);
std::vector<Field> describe(const tc_raem_xstats& statistics);

// "key text key text ..."
std::string to_text(const std::vector<Field>& fields);

}  // namespace linmimd::marker
