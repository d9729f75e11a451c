// SPDX-License-Identifier: GPL-2.0-or-later
// The times of the week at which a rule holds.
#pragma once

#include <bitset>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "model/calendar.h"

namespace linmimd {

constexpr std::size_t kMinutesOfDay = std::size_t{24} * 60;
// From Monday at 00:00.
using WeekMinutes = std::bitset<7 * kMinutesOfDay>;

std::size_t minute_of_week(LocalTime time);

// In minutes after midnight. Unless `until` is the greater, it is of the next day.
struct Hours {
    std::uint16_t from = 0;
    std::uint16_t until = 0;

    // "22:00-06:00". Throws InputError.
    static Hours parse(std::string_view text);

    [[nodiscard]] std::string text() const;
    bool operator==(const Hours&) const = default;
};

struct Days {
    std::uint8_t bits = 0;  // Monday is the lowest; none stands for all

    // "sat", "Saturday" or "mon-fri". Throws InputError.
    static Days parse(std::string_view text);

    [[nodiscard]] bool contains(std::size_t day) const {
        return bits == 0 || (bits >> day & 1U) != 0;
    }
    [[nodiscard]] std::vector<std::string> names() const;
    [[nodiscard]] std::string text() const;
    bool operator==(const Days&) const = default;
};

// Hours that pass midnight belong to the day on which they begin.
struct Schedule {
    Hours hours{};
    Days days{};

    [[nodiscard]] bool is_always() const { return *this == Schedule{}; }
    [[nodiscard]] WeekMinutes minutes() const;
    bool operator==(const Schedule&) const = default;
};

}  // namespace linmimd
