// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cmath>
#include <cstdint>
#include <random>

#include "probe/estimate.h"

namespace linmimd::probe {

// Above the module's, since the bound needs many losses from a short test. The bound's own slack
// is half of it.
constexpr double kEpsilon = 0.06;
// How long rates take to follow a change of mode.
constexpr Seconds kSettle{2};

enum class Mode : std::uint8_t {
    kSeek,     // large steps
    kCheck,    // half the rate, at which no link should lose anything
    kMeasure,  // small steps
    kStop,
};

// The rate of one path under the Linear MIMD law. Packets are counted in units of the mean size.
class PathLaw {
public:
    explicit PathLaw(double val) : val_(val) {}

    void set_mode(Mode mode);
    void set_cap(double packets_per_second) { cap_ = packets_per_second; }
    [[nodiscard]] double rate() const;

    // A round is the longest round trip so far. If it followed the queue, lossy rounds would be
    // the long ones, and would weigh less than they should.
    void note_round_trip(Seconds time) { round_ = std::max(round_, time); }
    [[nodiscard]] Seconds round() const { return round_; }
    // Takes what became of the packets of a round that lasted `length`.
    void answer(double sent, double lost, Seconds length);

    // Takes each feedback. While marks come, they steer the path, with TCP's step for each packet.
    void hear_marks(double received, double marked, Seconds round_trip);

    // The law needs fair loss. Even packets at even gaps fall in step with a full queue, and one
    // path then takes every place that frees. So both are random.
    Seconds next_gap(std::mt19937_64& random) const;
    static double next_size(std::mt19937_64& random) {
        return std::uniform_real_distribution(2 * kMeanSize - 1, 1.0)(random);
    }
    // Of the largest frame.
    static constexpr double kMeanSize = 0.7;

private:
    static constexpr double kFloor = 8;
    static constexpr double kFirstRate = 32;
    [[nodiscard]] double bid() const;
    [[nodiscard]] double beta() const;
    [[nodiscard]] bool is_marked() const;

    double val_;
    double rate_ = kFirstRate;
    double cap_ = INFINITY;
    Seconds round_{0.1};
    Mode mode_ = Mode::kSeek;
    Seconds time_in_mode_{};
    bool starting_ = true;
    bool skip_round_ = false;
    double unmarked_ = INFINITY;  // packets since the last mark
    double clean_ = 0;            // packets since the last loss
    double owed_ = 0;             // losses that its value would have paid for, beyond those it had
};

}  // namespace linmimd::probe
