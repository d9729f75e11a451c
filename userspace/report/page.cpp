// SPDX-License-Identifier: GPL-2.0-or-later
#include "report/page.h"

#include "model/result_json.h"
#include "page_template.h"

namespace linmimd::report {

std::string results_to_html(const Results& results) {
    // Without a "<", nothing in a name can end the element that holds the data.
    std::string data;
    for (const char c : results_to_json(results)) {
        data += c == '<' ? "\\u003c" : std::string{c};
    }
    constexpr std::string_view kPlace = "%RESULTS%";
    std::string page(kPageTemplate);
    return page.replace(page.find(kPlace), kPlace.size(), data);
}

}  // namespace linmimd::report
