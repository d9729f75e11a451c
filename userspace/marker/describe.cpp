// SPDX-License-Identifier: GPL-2.0-or-later
#include "marker/describe.h"

#include <fmt/core.h>

#include "model/raem_options.h"
#include "model/text.h"
#include "model/units.h"

namespace linmimd::marker {

std::string kind_name(Kind kind) {
    return kind == Kind::kQdisc ? "qdisc" : kind == Kind::kTcx ? "tcx" : "clsact";
}

std::vector<Field> describe(const raem_config& config, Kind kind) {
    if (config.rate == 0) {
        return {{"rate", "unset", std::uint64_t{0}}};
    }
    std::vector<Field> fields;
    for (const RaemOption& option : raem_options()) {
        if (option.attribute == TCA_RAEM_LIMIT && kind != Kind::kQdisc) {
            continue;
        }
        const std::uint64_t value = option.get(raem_resolve(config));
        Field& field = fields.emplace_back(Field{option.name, option.format(value), value});
        if (option.kind == RaemOption::Kind::kChoice) {
            field.value = std::monostate();
        } else if (option.kind == RaemOption::Kind::kFraction) {
            field.value = static_cast<double>(value) / 1e6;
        }
    }
    return fields;
}

std::vector<Field> describe(const tc_raem_xstats& statistics) {
    const auto count = [](const char* key, std::uint64_t value) {
        return Field{key, std::to_string(value), value};
    };
    const auto thousandths = [](const char* key, std::uint64_t value, const char* unit) {
        const double number = static_cast<double>(value) / 1000;
        return Field{key, fmt::format("{:.2f}{}", number, unit), number};
    };
    const double price = static_cast<double>(statistics.price_ppm) / 1e6;
    const Rate load = Rate::from_bytes(static_cast<double>(statistics.load));
    return {{"load", fmt::format("{:.2f}mbit", load.mbps()), std::uint64_t{statistics.load}},
            {"price", fmt::format("{:.3f}", price), price},
            thousandths("flows", statistics.flows_milli, ""),
            thousandths("frequency", statistics.frequency_milli, "/s"),
            count("marks", statistics.marks),
            // tc has a "drops" of its own, which counts overflow as well.
            count("early_drops", statistics.drops),
            count("spared", statistics.spared),
            count("unparsed", statistics.unparsed)};
}

std::string to_text(const std::vector<Field>& fields) {
    std::vector<std::string> words;
    for (const Field& field : fields) {
        words.insert(words.end(), {field.key, field.text});
    }
    return join(words, " ");
}

}  // namespace linmimd::marker
