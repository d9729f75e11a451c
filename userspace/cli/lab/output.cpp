// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/lab/output.h"

#include <fmt/core.h>
#include <unistd.h>

#include "cli/input.h"
#include "model/input_error.h"
#include "model/result_json.h"
#include "report/page.h"
#include "report/run_table.h"
#include "sys/files.h"

namespace linmimd::cli {

Option page_option(std::string& page) {
    const auto take = [&page](const std::string& path) {
        const auto file = std::filesystem::absolute(path.empty() ? "." : path);
        if (is_directory(file) ||
            access((exists(file) ? file : file.parent_path()).c_str(), W_OK) != 0) {
            throw InputError("cannot write a file at " + quote(path));
        }
        page = path;
    };
    return {"--html", "FILE", "Also write a page with charts", take};
}

Option ResultOutput::html_option() {
    return page_option(page_);
}

Option ResultOutput::json_option() {
    return json_flag(json_);
}

void ResultOutput::deliver(const Results& results) const {
    fmt::print("{}", json_ ? results_to_json(results) : report::results_to_text(results));
    if (!page_.empty()) {
        sys::replace_file(page_, report::results_to_html(results));
    }
}

}  // namespace linmimd::cli
