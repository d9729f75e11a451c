// SPDX-License-Identifier: GPL-2.0-or-later
#include "report/progress.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>

#include "model/notices.h"
#include "model/text.h"

namespace linmimd::report {

using namespace std::chrono_literals;

Progress::Progress() : terminal_(isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
    if (terminal_) {
        std::fputs("\r\033[K", stderr);
    }
}

void Progress::show(const std::string& status) {
    const auto now = std::chrono::steady_clock::now();
    if (now < next_) {
        return;
    }
    next_ = now + (terminal_ ? 100ms : 10s);
    // Wrapping is off while the line is drawn, so that a narrow terminal does not scroll.
    const std::string line =
        terminal_ ? "\r\033[?7l" + printable(status) + "\033[K\033[?7h" : printable(status) + "\n";
    std::fputs(line.c_str(), stderr);
}

void show_stages(const char* task, const std::function<bool(std::chrono::milliseconds)>& finished) {
    const auto start = std::chrono::steady_clock::now();
    if (finished(1500ms)) {
        return;
    }
    for (Progress progress; !finished(200ms);) {
        const char* stage = current_stage().name;
        progress.show(fmt::format(
            "{}, {} s{}", task, (std::chrono::steady_clock::now() - start) / 1s,
            stage == nullptr ? ""
                             : fmt::format(": {} {:.0f}%", stage, 100 * current_stage().done)));
    }
}

}  // namespace linmimd::report
