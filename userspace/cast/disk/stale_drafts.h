// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <thread>

namespace linmimd::cast {

// While this folder stays open, nobody else clears drafts out of it or from below it.
void guard_drafts(int folder);
bool are_drafts_guarded(int folder);

// Both heed only this user's drafts in that one folder, and a guard of it.
void clear_all_drafts(int folder);
void clear_old_drafts(int folder);

// Goes through a whole output folder now and then each day, and clears away the drafts that nobody
// has resumed for a week.
std::jthread start_clearing_drafts(const std::filesystem::path& folder);

}  // namespace linmimd::cast
