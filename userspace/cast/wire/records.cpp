// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/wire/records.h"

#include <algorithm>

#include "model/text.h"

namespace linmimd::cast {

bool is_draft_name(std::string_view name) {
    return name.size() == kDraftPrefix.size() + 2 * Sum::Digest().size() &&
           name.starts_with(kDraftPrefix) &&
           name.find_first_not_of("0123456789abcdef", kDraftPrefix.size()) == std::string::npos;
}

bool is_plain_name(std::string_view name) {
    return !name.empty() && name.size() <= 255 && name != "." && name != ".." &&
           name.find('/') == std::string::npos && name.find('\0') == std::string::npos &&
           !is_draft_name(name);
}

bool Entry::valid() const {
    const std::vector<std::string> parts = split(names, '\0');
    return kind <= kHardLink && mode <= 07777 && changed_ns < 1'000'000'000 &&
           parts.size() == (kind >= kLink ? 2U : 1U) &&
           std::ranges::all_of(parts,
                               [](const std::string& part) {
                                   return !part.empty() && part.size() <= kLongestPath;
                               }) &&
           std::ranges::all_of(split(parts[0], '/'), is_plain_name) &&
           (kind != kHardLink || std::ranges::all_of(split(parts[1], '/'), is_plain_name));
}

}  // namespace linmimd::cast
