// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cmath>
#include <memory>
#include <string>

#include "model/job_member.h"
#include "sim/settings.h"

namespace linmimd::sim {

// What became of one round's packets. They are a fluid, so any count may have a fraction.
struct Round {
    double sent = 0;
    double lost = 0;
    double marked = 0;
    double length_s = 0;  // the round trip, with its queues
    double base_s = 0;
    bool limited = false;  // the application did not fill the window, which must then not grow
    double now_s = 0;
};

// A congestion control, round by round.
class Sender {
public:
    virtual ~Sender() = default;
    // Returns the next window, in packets.
    virtual double answer(const Round& round) = 0;
    // Whether it sends ECT(1), and so gets dense marks.
    [[nodiscard]] virtual bool is_dense() const { return false; }
    // Takes in a round trip of this moment, and returns the share of its window that it now sends.
    virtual double pace(Seconds /*now*/, Seconds /*round_trip*/) { return 1; }
    // For a flow in a job: takes in what has just left, and returns the most packets a second.
    virtual double count(double /*packets*/, Seconds /*now*/, Seconds /*round_trip*/) {
        return INFINITY;
    }
};

struct Start {
    double window = 10;
    bool quick = true;  // it doubles each round at first
    double val = 1;
    std::uint64_t seed = 1;
    std::shared_ptr<MeteredJob> job{};  // only linmimd heeds it
};

// linmimd, reno, bic, cubic, vegas, aimd or alg. Any other name is an InputError.
std::unique_ptr<Sender> make_sender(const std::string& cc, const Settings& settings,
                                    const Start& start);

// The module's own code, for make_sender().
std::unique_ptr<Sender> make_linmimd(const Settings& settings, const Start& start);

}  // namespace linmimd::sim
