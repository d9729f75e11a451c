// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linmimd/raem_config.h>

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace linmimd {

// One of RAEM's options, for the tc plugin and `linmimd raem` alike.
struct RaemOption {
    enum class Kind { kRate, kTime, kFraction, kCount, kChoice };

    const char* name;
    std::uint16_t attribute;
    Kind kind;
    __u32 raem_config::*field;  // null for the rate, which is wider
    const char* placeholder;    // for a choice, its words in order, as "steady|random"
    const char* help;

    // Reads a value into the attribute's units, or throws InputError.
    [[nodiscard]] std::uint64_t parse(std::string_view text) const;
    [[nodiscard]] std::string format(std::uint64_t value) const;

    [[nodiscard]] std::uint64_t get(const raem_config& config) const {
        return field != nullptr ? config.*field : config.rate;
    }
    void set(raem_config& config, std::uint64_t value) const;
};

std::span<const RaemOption> raem_options();
const RaemOption& raem_option(std::uint16_t attribute);

// The options that a command gave. The rest keep their values.
struct RaemChange {
    const RaemOption* option;
    std::uint64_t value;
};

// Throws InputError if the outcome is not valid.
raem_config apply_changes(raem_config config, const std::vector<RaemChange>& changes);

}  // namespace linmimd
