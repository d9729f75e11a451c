// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/input.h"

#include <fmt/core.h>

#include <algorithm>

#include "model/input_error.h"
#include "model/notices.h"
#include "model/scenario_file.h"
#include "sys/files.h"

namespace linmimd::cli {
namespace {

std::string read_bytes(const std::filesystem::path& path, std::size_t most_bytes) {
    const std::string name = printable(path.string());
    std::string bytes;
    try {
        bytes = sys::read_file(path, most_bytes + 1);
    } catch (const std::system_error& error) {
        throw InputError(fmt::format("{}: {}", name, error.code().message()));
    }
    if (bytes.size() > most_bytes) {
        throw InputError(
            fmt::format("{}: larger than the limit of {} MiB", name, most_bytes >> 20U));
    }
    return bytes;
}

}  // namespace

TextFile read_text_file(const std::filesystem::path& path, std::size_t most_bytes) {
    return decode_text(printable(path.string()), read_bytes(path, most_bytes));
}

TextFile read_foreign_file(const std::filesystem::path& path, std::size_t most_bytes) {
    const std::string name = printable(path.string());
    const std::string bytes = read_bytes(path, most_bytes);
    try {
        return decode_text(name, bytes);
    } catch (const InputError&) {
        TextFile file = decode_text_or_western(name, bytes);
        warn(name +
             " is not Unicode, so it is read as Windows-1252 (Latin-1); if names look wrong, save "
             "it as UTF-8");
        return file;
    }
}

Scenario read_scenario(const std::filesystem::path& path) {
    return parse_scenario(
        read_text_file(path, kLargestScenarioBytes), [&](const std::string& name) {
            return read_text_file(path.parent_path() / name, kLargestScenarioBytes);
        });
}

std::function<std::uint64_t(const std::string&)> integer(std::uint64_t least, std::uint64_t most) {
    return [=](const std::string& text) { return parse_integer(text, least, most); };
}

std::function<double(const std::string&)> number(double least, double most) {
    return [=](const std::string& text) {
        const double value = parse_number(text);
        if (!(value >= least && value <= most)) {
            throw InputError(
                fmt::format("{} is out of range ({:g} to {:g})", quote(text), least, most));
        }
        return value;
    };
}

std::function<Seconds(const std::string&)> time_of_at_least(Seconds least) {
    return [=](const std::string& text) {
        const Seconds time = parse_time(text);
        if (time < least) {
            throw InputError("must be at least " + format_time(least));
        }
        return time;
    };
}

std::size_t position_in(const std::vector<std::string>& words, const std::string& text) {
    const auto found = std::ranges::find(words, lower_case(trim(text)));
    if (found == words.end()) {
        throw InputError(
            fmt::format("{} is unknown; choose from {}", quote(text), join(words, ", ")));
    }
    return found - words.begin();
}

std::function<void(const std::string&)> into_list(
    std::vector<std::string>& target,
    const std::function<std::string(const std::string&)>& parser) {
    return [&target, parser](const std::string& text) {
        for (const std::string& item : split(text, ',')) {
            if (std::string parsed = parser(item); std::ranges::count(target, parsed) == 0) {
                target.push_back(std::move(parsed));
            }
        }
    };
}

}  // namespace linmimd::cli
