// SPDX-License-Identifier: GPL-2.0-or-later
// How a library tells the user of something on the way, without knowing who shows it.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <string>

namespace linmimd {

// Each warning is passed on once, and only the first few. With no listener they are dropped.
void warn(const std::string& message);
void on_warning(std::function<void(const std::string&)> listener);

// Such as ", about 3 min left", for work of which this share is done. Empty while it is too soon to
// say.
std::string time_left(std::chrono::duration<double> spent, double done);

// What a long computation is at, for another thread to show.
struct Stage {
    std::atomic<const char*> name = nullptr;  // a literal
    std::atomic<double> done = 0;             // from 0 to 1
};
Stage& current_stage();

inline void note_progress(const char* name, double done) {
    current_stage().name.store(name, std::memory_order_relaxed);
    current_stage().done.store(done, std::memory_order_relaxed);
}

}  // namespace linmimd
