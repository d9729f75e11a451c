// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace linmimd::report {

// Prometheus's text format. A name that ends in _total is a counter, and any other a gauge.
class Exposition {
public:
    using Labels = std::vector<std::pair<std::string_view, std::string>>;

    // Starts a metric. Its samples follow.
    void metric(std::string name, std::string_view help);
    void sample(double value, const Labels& labels = {});

    [[nodiscard]] const std::string& text() const { return text_; }

private:
    std::string name_;
    std::string text_;
};

}  // namespace linmimd::report
