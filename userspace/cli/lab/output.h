// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "cli/command.h"
#include "model/result.h"

namespace linmimd::cli {

// --html, which refuses a place that cannot be written before any work is done.
Option page_option(std::string& page);

// Where results go: a table or JSON on standard output, and a page if one is asked for.
class ResultOutput {
public:
    // It refuses a page that cannot be written, before any work is done.
    Option html_option();
    Option json_option();

    void deliver(const Results& results) const;

private:
    std::string page_;
    bool json_ = false;
};

}  // namespace linmimd::cli
