// SPDX-License-Identifier: GPL-2.0-or-later
// The senders of the papers and the lecture, in their plain forms.
#include "sim/sender.h"

#include <algorithm>
#include <cmath>
#include <random>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd::sim {
namespace {

constexpr double kLeastWindow = 2;

// A TCP that cuts its window in any round that had a loss or a mark.
class Tcp : public Sender {
public:
    explicit Tcp(const Start& start)
        : window_(start.window), starting_(start.quick), random_(mixed(start.seed)) {}

    double answer(const Round& round) final {
        // The fluid's losses are the mean of a Poisson process.
        until_loss_ -= round.lost + round.marked;
        if (until_loss_ <= 0 || round.lost >= round.sent) {
            window_ = cut(starting_ ? std::max(round.sent - round.lost, 0.0) : window_);
            const bool again = cuts_for_each_loss() && !starting_;
            until_loss_ = (again ? until_loss_ : 0) + next_gap();
            for (; until_loss_ <= 0 && window_ > kLeastWindow; until_loss_ += next_gap()) {
                window_ = cut(window_);
            }
            until_loss_ = until_loss_ > 0 ? until_loss_ : next_gap();
            starting_ = false;
        } else if (!round.limited) {
            starting_ = starting_ && !ends_start(window_, round);
            window_ = starting_ ? 2 * window_ : grow(window_, round);
        }
        return window_ = std::max(window_, kLeastWindow);
    }

private:
    // Near seeds would give the engine near first numbers.
    static std::uint32_t mixed(std::uint64_t seed) { return (seed * 0x9e3779b97f4a7c15U) >> 33U; }

    double next_gap() { return std::exponential_distribution()(random_); }

    [[nodiscard]] virtual bool cuts_for_each_loss() const { return false; }
    virtual double grow(double window, const Round& round) = 0;
    virtual double cut(double window) { return window / 2; }
    virtual bool ends_start(double /*window*/, const Round& /*round*/) { return false; }

    double window_;
    bool starting_;
    std::minstd_rand random_;
    double until_loss_ = next_gap();
};

// The lecture's: every loss halves the window, even the second of a round. One cut a round would
// favour large windows, whose losses come in bunches.
class Reno : public Tcp {
    using Tcp::Tcp;
    [[nodiscard]] bool cuts_for_each_loss() const override { return true; }
    double grow(double window, const Round& /*round*/) override { return window + 1; }
};

// A binary search for the window of the last loss, and ever larger steps beyond it.
class Bic : public Tcp {
    using Tcp::Tcp;
    double grow(double window, const Round& /*round*/) override {
        return window + std::clamp(std::abs(peak_ - window) / 2, 0.2, 16.0);
    }
    double cut(double window) override { return 0.8 * (peak_ = window); }
    double peak_ = 0;
};

// With the constants of RFC 9438.
class Cubic : public Tcp {
    using Tcp::Tcp;
    static constexpr double kKeep = 0.7;
    static constexpr double kScale = 0.4;
    double grow(double window, const Round& round) override {
        peak_ = peak_ > 0 ? peak_ : window;
        age_s_ += round.length_s;
        as_reno_ += 3 * (1 - kKeep) / (1 + kKeep);
        const double cubic = kScale * std::pow(age_s_ - peak_s_, 3) + peak_;
        return std::clamp(std::max(cubic, as_reno_), window, 1.5 * window);
    }
    double cut(double window) override {
        peak_ = window;
        peak_s_ = std::cbrt(window * (1 - kKeep) / kScale);
        age_s_ = 0;
        return as_reno_ = kKeep * window;
    }
    double peak_ = 0;
    double peak_s_ = 0;
    double age_s_ = 0;
    double as_reno_ = 0;
};

// It keeps three packets in the queues. Linux leaves anything from two to four alone, and so lets
// flows rest at up to twice each other's share.
class Vegas : public Tcp {
    using Tcp::Tcp;
    static double queued(double window, const Round& round) {
        return window * (1 - round.base_s / round.length_s);
    }
    double grow(double window, const Round& round) override {
        return window + std::clamp((3 - queued(window, round)) / 2, -1.0, 1.0);
    }
    bool ends_start(double window, const Round& round) override {
        return queued(window, round) > 1;
    }
};

// The mean of many AIMD(α, β) flows, as in RAEM's analysis: part of a loss makes part of a cut.
class Aimd : public Sender {
public:
    Aimd(double alpha, double beta, double window) : alpha_(alpha), beta_(beta), window_(window) {}
    double answer(const Round& round) override {
        const double cuts = round.lost >= round.sent ? 1 : std::min(round.lost + round.marked, 1.0);
        return window_ += (cuts < 1 && !round.limited ? alpha_ : 0) - cuts * (1 - beta_) * window_;
    }

private:
    double alpha_;
    double beta_;
    double window_;
};

// ALG(G, B): times G after a good round, and times B after a bad one.
class Alg : public Sender {
public:
    Alg(double good, double bad, double window) : good_(good), bad_(bad), window_(window) {}
    double answer(const Round& round) override {
        hits_ += round.lost + round.marked;
        const bool bad = hits_ >= 1 || round.lost >= round.sent;
        hits_ = bad ? 0 : hits_;
        return window_ = std::clamp(window_ * (bad             ? bad_
                                               : round.limited ? 1
                                                               : good_),
                                    1e-100, 1e100);
    }

private:
    double good_;
    double bad_;
    double window_;
    double hits_ = 0;
};

}  // namespace

std::unique_ptr<Sender> make_sender(const std::string& cc, const Settings& settings,
                                    const Start& start) {
    if (cc == "linmimd") {
        return make_linmimd(settings, start);
    }
    if (cc == "reno") {
        return std::make_unique<Reno>(start);
    }
    if (cc == "bic") {
        return std::make_unique<Bic>(start);
    }
    if (cc == "cubic") {
        return std::make_unique<Cubic>(start);
    }
    if (cc == "vegas") {
        return std::make_unique<Vegas>(start);
    }
    if (cc == "aimd") {
        return std::make_unique<Aimd>(settings.aimd_alpha, settings.aimd_beta, start.window);
    }
    if (cc == "alg") {
        return std::make_unique<Alg>(settings.alg_g > 0 ? settings.alg_g : 1.1, settings.alg_b,
                                     start.window);
    }
    throw InputError("sim has no model of " + quote(cc) +
                     "; choose from linmimd, reno, bic, cubic, vegas, aimd, alg");
}

}  // namespace linmimd::sim
