// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <regex.h>

#include <memory>
#include <string>
#include <vector>

namespace linmimd::cast {

// Patterns of what not to send, written as for rsync's --exclude.
class Exclusions {
public:
    // Throws InputError.
    void add(const std::string& pattern);
    // The path is the one in the output folder.
    [[nodiscard]] bool cover(const std::string& path, bool is_folder) const;

private:
    struct Pattern {
        std::shared_ptr<regex_t> expression;
        bool only_folders;
    };
    std::vector<Pattern> patterns_;
};

}  // namespace linmimd::cast
