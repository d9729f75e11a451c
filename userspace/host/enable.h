// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/sender/sender.h"
#include "model/units.h"
#include "team/store.h"

namespace linmimd::host {

struct EnableOptions {
    std::optional<Rate> rate;  // none: each device's capacity, as it changes
    std::optional<Seconds> round_trip;
    std::optional<std::uint64_t> classic_val;  // as the marker has it
    Sender sender = Sender::kNone;             // none: whichever can be had
    team::StoreOptions store;                  // with no URL, it stays as it is
    bool marker_only = false;
    bool persist = false;
    bool is_dry = false;
};

// These return an account of what was done, a line for each thing.

// Prices these devices, and makes linmimd the default. If it fails, it leaves all as it was.
std::vector<std::string> enable(const std::vector<std::string>& names,
                                const EnableOptions& options);
std::vector<std::string> disable(const std::vector<std::string>& names, bool until_reboot,
                                 bool is_dry);
// Undoes all that any command has done in this boot.
std::vector<std::string> reset();

}  // namespace linmimd::host
