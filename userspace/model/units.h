// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <chrono>
#include <compare>
#include <cstdint>
#include <string>
#include <string_view>

namespace linmimd {

using Seconds = std::chrono::duration<double>;

inline double milliseconds(Seconds time) {
    return time.count() * 1e3;
}

struct Rate {
    double bits_per_second = 0;

    static constexpr Rate from_mbps(double mbps) { return {mbps * 1e6}; }
    static constexpr Rate from_bytes(double bytes, Seconds time = Seconds(1)) {
        return {bytes * 8 / time.count()};
    }
    [[nodiscard]] constexpr double mbps() const { return bits_per_second / 1e6; }
    [[nodiscard]] constexpr double bytes_per_second() const { return bits_per_second / 8; }

    auto operator<=>(const Rate&) const = default;  // NOLINT(modernize-use-nullptr): false alarm
};

// Rates and times are spelled as for tc, in any letter case, with or without a space before the
// unit. As in tc, "bps" means bytes per second. Every parser throws InputError.
Rate parse_rate(std::string_view text);
Seconds parse_time(std::string_view text);
// Bytes. A kB is 1000 of them, and a KiB 1024.
double parse_size(std::string_view text);
double parse_number(std::string_view text);
std::uint64_t parse_integer(std::string_view text, std::uint64_t least, std::uint64_t most);

// A flow's value is in (0, 1], in steps of a millionth.
double check_val(double val);
std::uint32_t val_to_ppm(double val);

// The shortest spelling that the parsers read back, to nine digits.
std::string format_rate(Rate rate);
std::string format_time(Seconds time);

}  // namespace linmimd
