// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linmimd/sockopt.h>

#include <optional>
#include <string>

#include "model/deadline.h"
#include "model/units.h"

namespace linmimd {

// What a job asks for. Rates are goodput, and a term of 0 is absent.
struct Terms {
    double val = 0;
    Rate min{};
    Rate max{};
    Rate weight{};
    double size = 0;  // bytes
    Deadline deadline{};
    bool receiver_may_raise = false;

    static Terms from_abi(const linmimd_terms& abi);
    [[nodiscard]] linmimd_terms to_abi() const;

    // Whether there is nothing but a value.
    [[nodiscard]] bool is_plain() const { return *this == Terms{val}; }
    [[nodiscard]] double val_in_force() const { return val > 0 ? val : weight > Rate{} ? 0 : 1; }
    // Throws InputError if they contradict each other. `done` is the part of the size that is.
    void check(double done = 0) const;
    // Such as "min 4mbit, max 12mbit", without the value.
    [[nodiscard]] std::string text() const;

    bool operator==(const Terms&) const = default;
};

// The terms that a user has named. A term of 0 takes that one away.
struct TermsChange {
    std::optional<double> val{};
    std::optional<Rate> min{};
    std::optional<Rate> max{};
    std::optional<Rate> weight{};
    std::optional<double> size{};
    std::optional<Deadline> deadline{};
    std::optional<bool> receiver_may_raise{};

    static TermsChange rates_of(const Terms& terms) {
        return {.min = terms.min, .max = terms.max, .weight = terms.weight};
    }

    [[nodiscard]] bool is_plain() const { return *this == TermsChange{val}; }
    [[nodiscard]] Terms applied_to(Terms terms) const;

    bool operator==(const TermsChange&) const = default;
};

}  // namespace linmimd
