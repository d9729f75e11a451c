// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/exclusions.h"

#include <algorithm>
#include <utility>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd::cast {
namespace {

// The length of the class that the text begins with, or 0.
std::size_t class_length(std::string_view text) {
    std::size_t at = text.substr(1).starts_with('!') || text.substr(1).starts_with('^') ? 2 : 1;
    for (at += text.substr(at).starts_with(']') ? 1 : 0; at < text.size() && text[at] != ']';
         ++at) {
        if (const std::size_t end = text.find(":]", at);
            text.substr(at).starts_with("[:") && end != std::string_view::npos) {
            at = end + 1;
        }
    }
    return at < text.size() ? at + 1 : 0;
}

std::string expression_of(std::string_view rest) {
    std::string expression;
    for (std::size_t used = 1; !rest.empty(); rest.remove_prefix(std::exchange(used, 1))) {
        if (rest == "/***") {
            expression += "(/.*)?";
            used = rest.size();
        } else if (rest[0] == '*') {
            used = std::min(rest.find_first_not_of('*'), rest.size());
            expression += used > 1 ? ".*" : "[^/]*";
        } else if (rest[0] == '?') {
            expression += "[^/]";
        } else if (rest[0] == '[' && class_length(rest) > 0) {
            used = class_length(rest);
            expression += rest[1] == '!' ? "[^" : rest.substr(0, 2);
            expression += rest.substr(2, used - 2);
        } else {
            used = rest[0] == '\\' && rest.size() > 1 ? 2 : 1;
            const char plain = rest[used - 1];
            if (std::string_view(R"(.[\()*+?{|^$)").find(plain) != std::string_view::npos) {
                expression += '\\';
            }
            expression += plain;
        }
    }
    return expression;
}

}  // namespace

void Exclusions::add(const std::string& pattern) {
    constexpr std::size_t kLongestPattern = 4096;
    std::string_view rest = pattern;
    const bool only_folders = rest.ends_with('/');
    rest.remove_suffix(only_folders ? 1 : 0);
    const bool is_anchored = rest.starts_with('/');
    rest.remove_prefix(is_anchored ? 1 : rest.starts_with("**/") ? 3 : 0);
    auto compiled = std::make_unique<regex_t>();
    if (rest.empty() || rest.size() > kLongestPattern ||
        regcomp(compiled.get(), ((is_anchored ? "^/" : "/") + expression_of(rest) + "$").c_str(),
                REG_EXTENDED | REG_NOSUB) != 0) {
        throw InputError(quote(pattern) + " is no pattern; write it like '*.log' or /tree/cache/");
    }
    patterns_.push_back({{compiled.release(),
                          [](regex_t* expression) {
                              regfree(expression);
                              delete expression;
                          }},
                         only_folders});
}

bool Exclusions::cover(const std::string& path, bool is_folder) const {
    return std::ranges::any_of(patterns_, [&](const Pattern& pattern) {
        return (is_folder || !pattern.only_folders) &&
               regexec(pattern.expression.get(), ("/" + path).c_str(), 0, nullptr, 0) == 0;
    });
}

}  // namespace linmimd::cast
