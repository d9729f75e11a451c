// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <optional>
#include <string>

#include "topology/guesses.h"

namespace linmimd::topology {

// What is left of a name without its letter case, its spaces and what cannot be seen. A space
// between digits stays, since "1 12" is not "11 2".
std::string folded(const std::string& name);

// As much of it as a scenario allows, in whole characters, leaving so many bytes to spare.
std::string fitted(const std::string& name, std::size_t spare = 0);

// Hands out names that a scenario can hold, all different.
class Namer {
public:
    // `things` is such as "nodes".
    Namer(std::string things, Guesses& guesses) : things_(std::move(things)), guesses_(guesses) {}

    // One that was made up, and not `given` by the user, may be numbered with no word.
    std::string name(const std::string& wanted, bool given = true,
                     std::optional<std::size_t> first_number = {});

private:
    std::string things_;
    Guesses& guesses_;
    std::map<std::string, std::size_t> uses_;
};

}  // namespace linmimd::topology
