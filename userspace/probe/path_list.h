// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "model/text.h"
#include "sys/address.h"

namespace linmimd::probe {

struct PathSpec {
    std::string src;  // as the user wrote them
    std::string dst;
    double val = 1;
    std::optional<sys::Address> source{};  // nothing: this host
    sys::Address destination{};
    std::string error{};  // a name was not found
};

// Collects paths written as SRC,DST or SRC,DST,VAL. Bad ones are an InputError.
class PathList {
public:
    void add(std::string_view text);
    // One on each line; # starts a comment.
    void add_file(const TextFile& file);

    [[nodiscard]] const std::vector<PathSpec>& paths() const { return paths_; }

private:
    sys::Address resolve(const std::string& host, std::string& error);

    std::vector<PathSpec> paths_;
    std::map<std::string, std::pair<sys::Address, std::string>> known_;
};

}  // namespace linmimd::probe
