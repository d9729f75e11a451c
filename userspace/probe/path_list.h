// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <string>
#include <vector>

#include "model/text.h"
#include "sys/address.h"

namespace linmimd::probe {

struct PathSpec {
    std::string src;  // as the user wrote them
    std::string dst;
    double val = 1;
    // All the addresses of each; none for this host.
    std::vector<sys::Address> source{};
    std::vector<sys::Address> destination{};
    std::string zone{};   // the source's name for the interface to a link-local destination
    std::string error{};  // a name was not found
};

// Collects paths written as SRC,DST or SRC,DST,VAL. Bad ones are an InputError.
class PathList {
public:
    void add(std::string_view text);
    // One on each line, or in each row as a spreadsheet saves them; # starts a comment.
    void add_file(const TextFile& file);

    [[nodiscard]] const std::vector<PathSpec>& paths() const { return paths_; }

private:
    void add(const std::vector<std::string>& parts);
    std::vector<sys::Address> resolve(const std::string& host, std::string& error);

    std::vector<PathSpec> paths_;
    std::map<std::string, std::pair<std::vector<sys::Address>, std::string>> known_;
};

}  // namespace linmimd::probe
