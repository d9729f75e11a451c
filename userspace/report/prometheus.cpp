// SPDX-License-Identifier: GPL-2.0-or-later
#include "report/prometheus.h"

#include <fmt/core.h>

#include "model/text.h"

namespace linmimd::report {

void Exposition::metric(std::string name, std::string_view help) {
    name_ = std::move(name);
    text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, help,
                         name_.ends_with("_total") ? "counter" : "gauge");
}

void Exposition::sample(double value, const Labels& labels) {
    std::vector<std::string> pairs;
    for (const auto& [name, text] : labels) {
        pairs.push_back(fmt::format("{}={}", name, double_quote(text)));
    }
    text_ +=
        fmt::format("{}{} {}\n", name_, pairs.empty() ? "" : "{" + join(pairs, ",") + "}", value);
}

}  // namespace linmimd::report
