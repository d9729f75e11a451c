// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/raem_options.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "model/input_error.h"
#include "model/notices.h"
#include "model/text.h"
#include "model/units.h"

namespace linmimd {
namespace {

using Kind = RaemOption::Kind;

constexpr auto kOptions = std::to_array<RaemOption>({
    {"rate", TCA_RAEM_RATE64, Kind::kRate, nullptr, "RATE",
     "The link's capacity, in Ethernet frames"},
    {"rtt", TCA_RAEM_RTT, Kind::kTime, &raem_config::rtt_us, "TIME",
     "The typical round trip (default 40ms)"},
    {"averaging", TCA_RAEM_AVERAGING, Kind::kTime, &raem_config::averaging_us, "TIME",
     "The time over which the load is averaged (default: rtt)"},
    {"target", TCA_RAEM_TARGET, Kind::kTime, &raem_config::target_us, "TIME",
     "The mean queue that a full link is held to (default 2ms, or rtt/4 if less)"},
    {"gamma", TCA_RAEM_GAMMA, Kind::kFraction, &raem_config::gamma_ppm, "NUMBER",
     "The share of the link kept free (default 0.001)"},
    {"c", TCA_RAEM_C, Kind::kFraction, &raem_config::c_ppm, "NUMBER",
     "How fast the load nears the capacity as flows are added (default 10, or more on short "
     "links)"},
    {"alpha", TCA_RAEM_ALPHA, Kind::kCount, &raem_config::alpha, "BYTES",
     "What a sender adds to its window each round trip (default 1514)"},
    {"beta", TCA_RAEM_BETA, Kind::kFraction, &raem_config::beta_ppm, "NUMBER",
     "What a sender keeps of its window after a mark (default 0.5)"},
    {"spacing", TCA_RAEM_SPACING, Kind::kChoice, &raem_config::spacing, "steady|random",
     "The spacing of marks (default steady)"},
    {"non-ecn", TCA_RAEM_NON_ECN, Kind::kChoice, &raem_config::non_ecn, "drop|spare",
     "What happens to a chosen packet that cannot carry a mark (default drop)"},
    {"classic-val", TCA_RAEM_CLASSIC_VAL, Kind::kFraction, &raem_config::classic_val_ppm, "V",
     "What traffic other than linmimd's is worth (default 1)"},
    {"limit", TCA_RAEM_LIMIT, Kind::kCount, &raem_config::limit, "PACKETS",
     "The qdisc's buffer (default: two round trips, and at least 100)"},
});

std::uint64_t millionths(double number, std::string_view text) {
    if (number < 0 || number * 1e6 > UINT32_MAX || (number > 0 && number < 0.5e-6)) {
        throw InputError(quote(text) + " is out of range");
    }
    return std::llround(number * 1e6);
}

}  // namespace

std::span<const RaemOption> raem_options() {
    return kOptions;
}

std::uint64_t RaemOption::parse(std::string_view text) const {
    const bool follows_others = attribute == TCA_RAEM_AVERAGING || attribute == TCA_RAEM_TARGET ||
                                attribute == TCA_RAEM_C || attribute == TCA_RAEM_LIMIT;
    if (follows_others && lower_case(text) == "auto") {
        return 0;
    }
    if (attribute == TCA_RAEM_CLASSIC_VAL) {
        // Saved settings may still say so.
        if (lower_case(text) == "sparse") {
            warn("classic-val sparse has been removed, and is read as 1");
            return raem_default_config().classic_val_ppm;
        }
        return val_to_ppm(check_val(parse_number(text)));
    }
    if (attribute == TCA_RAEM_C && parse_number(text) == 0) {
        throw InputError("must be from 0.001 to 100, or auto");
    }
    switch (kind) {
        case Kind::kRate:
            return std::llround(parse_rate(text).bytes_per_second());
        case Kind::kTime:
            return millionths(parse_time(text).count(), text);
        case Kind::kFraction:
            return millionths(parse_number(text), text);
        case Kind::kCount:
            return parse_integer(text, 0, UINT32_MAX);
        case Kind::kChoice:
            break;
    }
    const std::vector<std::string> words = split(placeholder, '|');
    const auto found = std::ranges::find(words, lower_case(text));
    if (found == words.end()) {
        throw InputError(fmt::format("{} is not {}", quote(text), join(words, " or ")));
    }
    return found - words.begin();
}

std::string RaemOption::format(std::uint64_t value) const {
    const auto number = static_cast<double>(value);
    switch (kind) {
        case Kind::kRate:
            return format_rate(Rate::from_bytes(number));
        case Kind::kTime:
            return format_time(Seconds(number / 1e6));
        case Kind::kFraction:
            return fmt::format("{:.9g}", number / 1e6);
        case Kind::kCount:
            return std::to_string(value);
        case Kind::kChoice:
            break;
    }
    const std::vector<std::string> words = split(placeholder, '|');
    return value < words.size() ? words[value] : std::to_string(value);
}

void RaemOption::set(raem_config& config, std::uint64_t value) const {
    if (field != nullptr) {
        config.*field = static_cast<__u32>(value);
    } else {
        config.rate = value;
    }
}

const RaemOption& raem_option(std::uint16_t attribute) {
    return *std::ranges::find(raem_options(), attribute, &RaemOption::attribute);
}

raem_config apply_changes(raem_config config, const std::vector<RaemChange>& changes) {
    for (const RaemChange& change : changes) {
        change.option->set(config, change.value);
    }
    if (const std::string error = raem_config_error(&config); !error.empty()) {
        throw InputError(error);
    }
    return config;
}

}  // namespace linmimd
