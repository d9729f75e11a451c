// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <chrono>
#include <functional>
#include <future>
#include <string>

namespace linmimd::report {

// A status line on standard error: redrawn in place on a terminal, and printed now and then
// anywhere else. It is gone from the terminal at the end of the scope.
class Progress {
public:
    Progress();
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;
    ~Progress();

    void show(const std::string& status);
    // Whether show() would print now.
    [[nodiscard]] bool due() const { return std::chrono::steady_clock::now() >= next_; }

private:
    bool terminal_;
    std::chrono::steady_clock::time_point next_{};
};

// Shows the current stage (model/notices.h) until `finished` says so, if that takes long.
void show_stages(const char* task, const std::function<bool(std::chrono::milliseconds)>& finished);

auto with_progress(const char* task, auto work) {
    auto result = std::async(std::launch::async, work);
    show_stages(task,
                [&](auto time) { return result.wait_for(time) == std::future_status::ready; });
    return result.get();
}

}  // namespace linmimd::report
