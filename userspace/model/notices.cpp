// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/notices.h"

#include <mutex>
#include <set>

namespace linmimd {
namespace {

constexpr std::size_t kMostWarnings = 20;

struct Warnings {
    std::mutex mutex;
    std::function<void(const std::string&)> listener;
    std::set<std::string> given;
};

Warnings& warnings() {
    static Warnings all;
    return all;
}

}  // namespace

void warn(const std::string& message) {
    Warnings& all = warnings();
    const std::lock_guard lock(all.mutex);
    if (all.listener && all.given.size() < kMostWarnings && all.given.insert(message).second) {
        all.listener(message);
    }
}

void on_warning(std::function<void(const std::string&)> listener) {
    const std::lock_guard lock(warnings().mutex);
    warnings().listener = std::move(listener);
    warnings().given.clear();
}

Stage& current_stage() {
    static Stage stage;
    return stage;
}

}  // namespace linmimd
