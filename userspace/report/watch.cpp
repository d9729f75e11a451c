// SPDX-License-Identifier: GPL-2.0-or-later
#include "report/watch.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>

#include "model/text.h"

namespace linmimd::report {
namespace {

// It sets no mode of the terminal, so an interrupt leaves nothing to undo.
std::string screenful(const std::string& text, const winsize& size) {
    const std::vector<std::string> lines = split(trim(text), '\n');
    const std::size_t rows = size.ws_row > 3 ? size.ws_row - 2 : 22;
    std::string screen = "\033[H";
    for (std::size_t row = 0; row < std::min(rows, lines.size()); ++row) {
        screen += lines[row].substr(0, size.ws_col > 0 ? size.ws_col - 1 : 79) + "\033[K\n";
    }
    if (lines.size() > rows) {
        screen += fmt::format("and {} more\033[K\n", lines.size() - rows);
    }
    return screen + "\033[J";
}

}  // namespace

void watch(const std::function<std::string()>& produce) {
    for (;; sleep(1)) {
        winsize size{};
        const bool terminal = ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0;
        fmt::print("{}", terminal ? screenful(produce(), size) : produce() + "\n");
        std::fflush(stdout);
    }
}

}  // namespace linmimd::report
