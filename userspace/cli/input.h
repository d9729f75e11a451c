// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "cli/command.h"
#include "model/scenario.h"
#include "model/text.h"

namespace linmimd::cli {

// Reads and decodes a user's file. One that is unreadable or too large is an InputError.
TextFile read_text_file(const std::filesystem::path& path, std::size_t most_bytes);

// The same, but a file that is not Unicode is read as Windows-1252, with a warning.
TextFile read_foreign_file(const std::filesystem::path& path, std::size_t most_bytes);

Scenario read_scenario(const std::filesystem::path& path);

// A parser for whole numbers in a range.
std::function<std::uint64_t(const std::string&)> integer(std::uint64_t least, std::uint64_t most);

std::function<double(const std::string&)> number(double least, double most);

std::function<Seconds(const std::string&)> time_of_at_least(Seconds least);

std::size_t position_in(const std::vector<std::string>& words, const std::string& text);
// A parser that gives the first word the value 0, and so on.
template <typename T>
auto choice(const std::vector<std::string>& words) {
    return [words](const std::string& text) { return static_cast<T>(position_in(words, text)); };
}

// Appends each item of a comma-separated list, once.
std::function<void(const std::string&)> into_list(
    std::vector<std::string>& target, const std::function<std::string(const std::string&)>& parser);

inline Option json_flag(bool& target) {
    return flag("--json", "Print one JSON document", target);
}

}  // namespace linmimd::cli
