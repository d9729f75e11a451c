// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cmath>
#include <initializer_list>
#include <random>

namespace linmimd::test {

// Draws that follow from a seed alone.
class Chance {
public:
    explicit Chance(std::uint64_t seed) : random_(seed) {}

    std::size_t below(std::size_t count) { return random_() % count; }
    bool one_in(std::size_t count) { return below(count) == 0; }
    // Each doubling is as likely as any other.
    double between(double least, double most) {
        return least * std::pow(most / least, static_cast<double>(below(1000)) / 1000);
    }
    template <typename T>
    T of(std::initializer_list<T> choices) {
        return std::data(choices)[below(choices.size())];
    }

private:
    std::mt19937_64 random_;
};

}  // namespace linmimd::test
