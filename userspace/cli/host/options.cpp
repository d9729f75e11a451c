// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/host/options.h"

#include <fmt/core.h>

#include "model/json.h"
#include "model/text.h"

namespace linmimd::cli {

std::vector<Option> filter_options(host::FlowFilter& filter, bool& given) {
    const auto noted = [&given](auto take) {
        return [&given, take](const std::string& text) {
            take(text);
            given = true;
        };
    };
    return {{"--dst", "PREFIX[:PORT]",
             "The remote end: 10.0.5.1:873, 10.0.0.0/8, [2001:db8::1]:22 or :873",
             noted(into(filter.destination, EndpointSelector::parse))},
            {"--src", "PREFIX[:PORT]", "The local end",
             noted(into(filter.source, EndpointSelector::parse))},
            {"--port", "PORT[-PORT]", "A port at either end",
             noted(into(filter.port, PortRange::parse))}};
}

Option dry_run_flag(bool& target) {
    return flag("--dry-run", "Say what would change, and change nothing", target);
}

int tell(const std::vector<std::string>& account, bool is_dry, bool json) {
    if (json) {
        fmt::print("{}", json_document({{is_dry ? "would_do" : "done", account}}));
    } else if (account.empty()) {
        fmt::print("all is so already\n");
    } else {
        fmt::print("{}{}\n", is_dry ? "nothing has changed; without --dry-run:\n" : "",
                   join(account, "\n"));
    }
    return 0;
}

}  // namespace linmimd::cli
