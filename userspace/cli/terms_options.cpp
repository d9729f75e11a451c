// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/terms_options.h"

#include "model/text.h"

namespace linmimd::cli {

std::vector<Option> terms_options(TermsChange& terms, bool for_a_change) {
    const auto or_none = [for_a_change](auto parser) {
        return [=](const std::string& text) {
            return for_a_change && lower_case(trim(text)) == "none" ? decltype(parser(text)){}
                                                                    : parser(text);
        };
    };
    const std::string none = for_a_change ? ", or none" : "";
    return {
        {"--val", "V",
         for_a_change ? "The value, in (0, 1]"
                      : "The value, in (0, 1] (default 1, or 0 with a weight)",
         into(terms.val, [](const std::string& text) { return check_val(parse_number(text)); })},
        {"--min", "RATE", "A guarantee for the job's whole goodput" + none,
         into(terms.min, or_none(parse_rate))},
        {"--max", "RATE", "A cap on it" + none, into(terms.max, or_none(parse_rate))},
        {"--weight", "RATE", "Share by weight: its goodput at a price of 1" + none,
         into(terms.weight, or_none(parse_rate))},
        {"--size", "BYTES", "All that the job has to move by its deadline, such as 500GB",
         into(terms.size, parse_size)},
        {"--deadline", "TIME", "Such as 6h, 06:00 or 2031-05-17T06:00" + none,
         into(terms.deadline,
              or_none([](const std::string& text) { return Deadline::parse(text); }))}};
}

}  // namespace linmimd::cli
