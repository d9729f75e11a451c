// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/guesses.h"

#include <fmt/core.h>

#include "model/text.h"

namespace linmimd::topology {

void Guesses::add(const std::string& kind, const std::string& instance) {
    constexpr std::size_t kMostNamed = 50;
    Kind& seen = kinds_[kind];
    if (seen.all.insert(instance).second && seen.first.size() < kMostNamed) {
        seen.first.push_back(instance);
    }
}

void Guesses::append_to(std::vector<std::string>& sentences) const {
    for (const auto& [kind, seen] : kinds_) {
        const std::size_t rest = seen.all.size() - seen.first.size();
        sentences.push_back(fmt::format("Warning: {}: {}{}.", kind, join(seen.first, ", "),
                                        rest > 0 ? fmt::format(", and {} more", rest) : ""));
    }
}

}  // namespace linmimd::topology
