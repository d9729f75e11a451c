// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <fmt/core.h>

#include <iterator>
#include <sstream>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd::topology {

using Words = std::vector<std::string>;

// The words of each line that has any, up to a #. A bracket is a word. An InputError from `visit`
// gains the file's name and the line.
void for_each_line(const TextFile& file, auto visit) {
    std::size_t number = 0;
    for (const std::string& line : split(file.text, '\n')) {
        ++number;
        std::string spaced;
        for (const char c : line.substr(0, line.find('#'))) {
            spaced += c == '(' || c == ')' ? std::string{' ', c, ' '} : std::string{c};
        }
        std::istringstream stream(spaced);
        try {
            if (const Words words(std::istream_iterator<std::string>(stream), {}); !words.empty()) {
                visit(words);
            }
        } catch (const InputError& error) {
            throw InputError(fmt::format("{}:{}: {}", file.name, number, error.what()));
        }
    }
}

}  // namespace linmimd::topology
