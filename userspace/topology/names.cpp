// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/names.h"

#include <fmt/core.h>
#include <utf8proc.h>

#include <memory>
#include <utility>

#include "model/scenario_file.h"

namespace linmimd::topology {

std::string folded(const std::string& name) {
    const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> mapped(
        utf8proc_NFKC_Casefold(reinterpret_cast<const utf8proc_uint8_t*>(name.c_str())), std::free);
    const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
    std::string left;
    bool after_space = false;
    for (const char c : mapped ? std::string(reinterpret_cast<char*>(mapped.get())) : name) {
        if (c == ' ' || c == '\t' || c == '\n') {
            after_space = !left.empty();
            continue;
        }
        if (std::exchange(after_space, false) && is_digit(c) && is_digit(left.back())) {
            left += ' ';
        }
        left += c;
    }
    return left;
}

std::string fitted(const std::string& name, std::size_t spare) {
    const std::string whole = printable(name);
    std::size_t length = std::min(whole.size(), kLongestName - spare);
    while (length > 0 && (whole[length] & 0xc0) == 0x80) {
        --length;
    }
    return whole.substr(0, length);
}

std::string Namer::name(const std::string& wanted, bool given,
                        std::optional<std::size_t> first_number) {
    const std::string stem = fitted(wanted);
    std::string made = stem;
    while (uses_[made]++ > 0 || made.empty()) {
        const std::string number =
            fmt::format("#{}", first_number ? (*first_number)++ : uses_[stem]++);
        made = fitted(wanted, number.size()) + number;
    }
    const std::string number = made == stem ? "" : made.substr(made.rfind('#'));
    if (!made.starts_with(printable(wanted))) {
        guesses_.add(fmt::format("these names of {} are cut to {} bytes", things_, kLongestName),
                     quote(wanted) + number);
    } else if (given && made != stem) {
        guesses_.add(fmt::format("{} with no name of their own are numbered", things_),
                     quote(made));
    }
    return made;
}

}  // namespace linmimd::topology
