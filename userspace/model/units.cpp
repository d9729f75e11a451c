// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/units.h"

#include <fmt/core.h>

#include <array>
#include <charconv>
#include <cmath>
#include <span>

#include "model/input_error.h"
#include "model/notices.h"
#include "model/text.h"

namespace linmimd {
namespace {

struct Unit {
    std::string_view name;
    double scale;
};

constexpr double kKi = 1024;
constexpr double kMi = kKi * kKi;
constexpr double kGi = kMi * kKi;
constexpr double kTi = kGi * kKi;

constexpr auto kRateUnits = std::to_array<Unit>({{"bit", 1},
                                                 {"kbit", 1e3},
                                                 {"mbit", 1e6},
                                                 {"gbit", 1e9},
                                                 {"tbit", 1e12},
                                                 {"kibit", kKi},
                                                 {"mibit", kMi},
                                                 {"gibit", kGi},
                                                 {"tibit", kTi},
                                                 {"bps", 8},
                                                 {"kbps", 8e3},
                                                 {"mbps", 8e6},
                                                 {"gbps", 8e9},
                                                 {"tbps", 8e12},
                                                 {"kibps", 8 * kKi},
                                                 {"mibps", 8 * kMi},
                                                 {"gibps", 8 * kGi},
                                                 {"tibps", 8 * kTi}});

constexpr auto kTimeUnits = std::to_array<Unit>({{"s", 1},
                                                 {"sec", 1},
                                                 {"secs", 1},
                                                 {"ms", 1e-3},
                                                 {"msec", 1e-3},
                                                 {"msecs", 1e-3},
                                                 {"us", 1e-6},
                                                 {"usec", 1e-6},
                                                 {"usecs", 1e-6},
                                                 {"\u00b5s", 1e-6},
                                                 {"\u03bcs", 1e-6},
                                                 {"ns", 1e-9},
                                                 {"nsec", 1e-9},
                                                 {"nsecs", 1e-9},
                                                 {"min", 60},
                                                 {"h", 3600},
                                                 {"d", 86400}});

constexpr auto kSizeUnits = std::to_array<Unit>({{"b", 1},
                                                 {"kb", 1e3},
                                                 {"mb", 1e6},
                                                 {"gb", 1e9},
                                                 {"tb", 1e12},
                                                 {"kib", kKi},
                                                 {"mib", kMi},
                                                 {"gib", kGi},
                                                 {"tib", kTi}});

// Takes a finite number off the front of `text`.
bool take_number(std::string_view& text, double& number) {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    text.remove_prefix(end - text.data());
    return error == std::errc() && std::isfinite(number);
}

double parse_quantity(std::string_view text, std::span<const Unit> units, std::string_view kind,
                      std::string_view examples) {
    const auto refuse = [&](std::string_view why) {
        return InputError(
            fmt::format("{} {}; write a {} like {}", quote(text), why, kind, examples));
    };
    std::string_view rest = trim(text);
    double number = 0;
    if (!take_number(rest, number)) {
        throw refuse("does not start with a number");
    }
    if (number < 0) {
        throw refuse("is negative");
    }
    const std::string name = lower_case(trim(rest));
    if (name.empty()) {
        throw refuse("has no unit");
    }
    for (const Unit& unit : units) {
        if (unit.name == name && std::isfinite(number * unit.scale)) {
            return number * unit.scale;
        }
    }
    throw refuse("has an unknown unit");
}

}  // namespace

Rate parse_rate(std::string_view text) {
    const Rate rate{parse_quantity(text, kRateUnits, "rate", "20mbit or 1.5gbit")};
    if (rate.bits_per_second < 1e3 || rate.bits_per_second > 1e14) {
        throw InputError(fmt::format("{} is out of range (1kbit to 100tbit)", quote(text)));
    }
    if (lower_case(trim(text)).ends_with("bps")) {
        warn(fmt::format("{} counts bytes, as in tc, so it is {}; for bits write {}", quote(text),
                         format_rate(rate), format_rate({rate.bits_per_second / 8})));
    }
    return rate;
}

Seconds parse_time(std::string_view text) {
    const Seconds time(parse_quantity(text, kTimeUnits, "time", "500us, 10ms or 2s"));
    if (time > Seconds(1e6)) {
        throw InputError(fmt::format("{} is out of range (at most 1000000s)", quote(text)));
    }
    return time;
}

double parse_size(std::string_view text) {
    const double bytes = std::round(parse_quantity(text, kSizeUnits, "size", "100kB or 2MiB"));
    if (bytes < 1 || bytes > 1e15) {
        throw InputError(fmt::format("{} is out of range (1B to 1000000GB)", quote(text)));
    }
    return bytes;
}

double parse_number(std::string_view text) {
    std::string_view rest = trim(text);
    double number = 0;
    if (!take_number(rest, number) || !rest.empty()) {
        throw InputError(fmt::format("{} is not a number", quote(text)));
    }
    return number;
}

std::uint64_t parse_integer(std::string_view text, std::uint64_t least, std::uint64_t most) {
    const std::string_view digits = trim(text);
    std::uint64_t number = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), number);
    if (error != std::errc() || end != digits.end() || number < least || number > most) {
        throw InputError(
            fmt::format("{} is not a whole number from {} to {}", quote(text), least, most));
    }
    return number;
}

double check_val(double val) {
    if (!(val >= 1e-6 && val <= 1)) {
        throw InputError(
            fmt::format("{} is out of range; a val is in (0, 1], and at least 0.000001", val));
    }
    return val;
}

std::uint32_t val_to_ppm(double val) {
    return static_cast<std::uint32_t>(std::lround(check_val(val) * 1e6));
}

std::string format_rate(Rate rate) {
    for (const Unit unit : {Unit{"gbit", 1e9}, Unit{"mbit", 1e6}, Unit{"kbit", 1e3}}) {
        if (rate.bits_per_second >= unit.scale) {
            return fmt::format("{:.9g}{}", rate.bits_per_second / unit.scale, unit.name);
        }
    }
    return fmt::format("{:.9g}bit", rate.bits_per_second);
}

std::string format_time(Seconds time) {
    if (time >= Seconds(1) || time == Seconds(0)) {
        return fmt::format("{:.9g}s", time.count());
    }
    return time >= Seconds(1e-3) ? fmt::format("{:.9g}ms", milliseconds(time))
                                 : fmt::format("{:.9g}us", time.count() * 1e6);
}

}  // namespace linmimd
