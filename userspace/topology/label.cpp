// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/label.h"

#include <cmath>
#include <regex>
#include <vector>

#include "model/text.h"

namespace linmimd::topology {
namespace {

constexpr std::size_t kLongest = 200;

std::optional<Rate> single_rate(const std::string& text) {
    static const std::regex metric(R"((\d{1,9}(?:\.\d{1,9})?) ?([kmgt])(?:b|e\b|ige|\b))");
    static const std::regex optical(R"(\b(oc|stm)[- ]?(\d{1,4}))");
    static const std::vector<std::pair<std::regex, double>> named{
        {std::regex(R"(\b(t|ds)-?1\b)"), 1.544},
        {std::regex(R"(\b(t|ds)-?3\b)"), 44.736},
        {std::regex(R"(\be-?1\b)"), 2.048},
        {std::regex(R"(\be-?3\b)"), 34.368},
        {std::regex(R"(\b(gige|gbe|ge)\b|gigabit)"), 1000},
        {std::regex("fast ethernet"), 100}};
    std::smatch match;
    if (std::regex_search(text, match, metric)) {
        const double exponent = 1.0 + static_cast<double>(std::string("kmgt").find(match[2].str()));
        return Rate{std::stod(match[1]) * std::pow(1000, exponent)};
    }
    if (std::regex_search(text, match, optical)) {
        return Rate::from_mbps((match[1] == "oc" ? 51.84 : 155.52) * std::stod(match[2]));
    }
    for (const auto& [pattern, mbps] : named) {
        if (std::regex_search(text, pattern)) {
            return Rate::from_mbps(mbps);
        }
    }
    return std::nullopt;
}

}  // namespace

std::optional<Rate> rate_in_label(const std::string& label) {
    static const std::regex thousands(R"((\d),(?=\d{3}(?!\d) ?(?:[km]|,\d)))");
    static const std::regex decimal(R"((\d),(?=\d))");
    static const std::regex times_before(R"((?:^|[ (])(\d{1,3}) ?(?:x|\*|×) ?)");
    static const std::regex times_after(R"((?:x|\*|×) ?(\d{1,3})(?:[ )]|$))");
    std::string text = std::regex_replace(
        std::regex_replace(lower_case(label.substr(0, kLongest)), thousands, "$1"), decimal, "$1.");
    double times = 1;
    if (std::smatch match; std::regex_search(text, match, times_before) ||
                           std::regex_search(text, match, times_after)) {
        const std::string rest = match.prefix().str() + " " + match.suffix().str();
        if (single_rate(rest)) {
            times = std::stod(match[1]);
            text = rest;
        }
    }
    const std::optional<Rate> rate = single_rate(text);
    return rate ? std::optional(Rate{times * rate->bits_per_second}) : std::nullopt;
}

bool is_doubtful_label(const std::string& label) {
    static const std::regex doubt(
        R"([<>+]|\d ?(-|to|or) ?\d|\d,\d{3}|[kKMGT]B|\d ?[kKMGT].*\d ?[kKMGT])");
    return std::regex_search(label.substr(0, kLongest), doubt);
}

}  // namespace linmimd::topology
