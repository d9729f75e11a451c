// SPDX-License-Identifier: GPL-2.0-or-later
#include "report/page.h"

#include "model/result_json.h"
#include "page_template.h"

namespace linmimd::report {

namespace {

std::string filled(std::string page, const std::string& json) {
    // Without a "<", nothing in a name can end the element that holds the data.
    std::string data;
    for (const char c : json) {
        data += c == '<' ? "\\u003c" : std::string{c};
    }
    constexpr std::string_view kPlace = "%RESULTS%";
    return page.replace(page.find(kPlace), kPlace.size(), data);
}

}  // namespace

std::string results_to_html(const Results& results) {
    return filled(kPageTemplate, results_to_json(results));
}

std::string replay_to_html(const std::string& json) {
    return filled(kReplayTemplate, json);
}

std::string plan_to_html(const std::string& json) {
    return filled(kPlanTemplate, json);
}

}  // namespace linmimd::report
