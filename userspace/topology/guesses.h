// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

namespace linmimd::topology {

// Where a file may not have meant what was made of it. Each kind becomes one sentence for the user,
// with its first cases and a count of the rest.
class Guesses {
public:
    void add(const std::string& kind, const std::string& instance);
    void append_to(std::vector<std::string>& sentences) const;

private:
    struct Kind {
        std::set<std::string> all;
        std::vector<std::string> first;
    };
    std::map<std::string, Kind> kinds_;
};

}  // namespace linmimd::topology
