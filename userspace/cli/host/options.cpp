// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/host/options.h"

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

}  // namespace linmimd::cli
