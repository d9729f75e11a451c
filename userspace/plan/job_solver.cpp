// SPDX-License-Identifier: GPL-2.0-or-later
// Jobs, by linear programs. A weight's logarithm is taken as a few chords around the job's last
// rate, which close in on the answer.
#include <algorithm>
#include <stdexcept>
#include <utility>

#include "model/input_error.h"
#include "plan/linear_program.h"
#include "plan/solver.h"

namespace linmimd::plan {
namespace {

constexpr int kChordsEachSide = 3;
constexpr double kPrecision = 1e-5;  // of a rate
constexpr double kLeastRate = 1e-6;
constexpr int kMostPrograms = 1000;
constexpr std::size_t kMostJobFlows = 20000;

// A job's weight · ln X: a column for each chord, which together take no more than X.
class Logarithm {
public:
    Logarithm(LinearProgram& program, double weight, double guess)
        : program_(program),
          weight_(weight),
          centre_(std::max(guess, kLeastRate)),
          row_(program.add_row(0, INFINITY)),
          first_(program.columns()) {
        for (int chord = 0; chord <= 2 * kChordsEachSide; ++chord) {
            program.add_column(0, {{row_, -1}});
        }
    }

    [[nodiscard]] std::size_t row() const { return row_; }

    // Their ends differ by the factor e^step. The part under the first is worth so much more, and
    // that over the last so much less, that a solution seldom strays from them.
    void lay_chords(double step) const {
        double from = centre_ * std::exp(-kChordsEachSide * step);
        program_.bound_column(first_, 0, from);
        program_.set_worth(first_, 16 * weight_ / from);
        for (int chord = 1; chord <= 2 * kChordsEachSide; ++chord) {
            const double length = from * std::expm1(step);
            program_.bound_column(first_ + chord, 0, length);
            program_.set_worth(first_ + chord, weight_ * step / length);
            from += length;
        }
    }

    // Returns whether the rate lay well within the chords.
    bool centre_on(double rate, double step) {
        const double before = std::exchange(centre_, std::max(rate, kLeastRate));
        return std::abs(std::log(centre_ / before)) < (kChordsEachSide - 0.5) * step ||
               std::abs(centre_ - before) < kLeastRate;
    }

private:
    LinearProgram& program_;
    double weight_;
    double centre_;
    std::size_t row_;
    std::size_t first_;
};

class JobProgram {
public:
    explicit JobProgram(const Problem& problem)
        : problem_(problem), logarithms_(problem.jobs.size()) {
        for (const double capacity : problem.capacities) {
            program_.add_row(-HUGE_VAL, capacity);
        }
        for (const Job& job : problem.jobs) {
            program_.add_row(job.minimum, job.maximum);
        }
        for (std::size_t k = 0; k < problem.jobs.size(); ++k) {
            if (const double weight = problem.jobs[k].weight; weight > 0) {
                logarithms_[k].emplace(program_, weight, weight);
            }
        }
        first_demand_ = program_.columns();
        for (const Demand& demand : problem.demands) {
            std::vector<Use> uses = demand.uses;
            if (demand.job != Job::kNone) {
                uses.push_back({problem.capacities.size() + demand.job});
                if (const auto& logarithm = logarithms_[demand.job]) {
                    uses.push_back({logarithm->row()});
                }
            }
            program_.bound_column(program_.add_column(demand.val, uses), demand.minimum,
                                  demand.maximum);
        }
    }

    Allocation solve() {
        int programs = 0;
        for (double step = 1; step > kPrecision; step /= solve_once(step) ? 3 : 1) {
            if (++programs > kMostPrograms) {
                throw std::runtime_error("the jobs' rates did not settle");
            }
        }
        Allocation allocation;
        for (std::size_t j = 0; j < problem_.demands.size(); ++j) {
            allocation.rates.push_back(program_.value(first_demand_ + j));
        }
        for (std::size_t row = 0; row < problem_.capacities.size(); ++row) {
            allocation.prices.push_back(std::max(0.0, program_.price(row)));
        }
        return allocation;
    }

private:
    // Returns whether the chords may close in.
    bool solve_once(double step) {
        for (const auto& logarithm : logarithms_) {
            if (logarithm) {
                logarithm->lay_chords(step);
            }
        }
        program_.solve(true);
        std::vector<double> sums(problem_.jobs.size());
        for (std::size_t j = 0; j < problem_.demands.size(); ++j) {
            if (const std::size_t job = problem_.demands[j].job; job != Job::kNone) {
                sums[job] += program_.value(first_demand_ + j);
            }
        }
        bool within = true;
        for (std::size_t k = 0; k < sums.size(); ++k) {
            if (auto& logarithm = logarithms_[k]) {
                within = logarithm->centre_on(sums[k], step) && within;
            }
        }
        return within;
    }

    const Problem& problem_;
    LinearProgram program_;
    std::vector<std::optional<Logarithm>> logarithms_;  // one for each job
    std::size_t first_demand_ = 0;
};

class JobSolver : public Solver {
public:
    Allocation solve(const Problem& problem) override {
        if (problem.demands.size() > kMostJobFlows) {
            throw InputError("a scenario with a job or a weight may have at most " +
                             std::to_string(kMostJobFlows) + " flows");
        }
        return problem.demands.empty()
                   ? Allocation{{}, std::vector<double>(problem.capacities.size())}
                   : JobProgram(problem).solve();
    }
    [[nodiscard]] double gap() const override { return 0; }
    std::optional<double> winning_value(const Problem& /*problem*/,
                                        std::size_t /*demand*/) override {
        return std::nullopt;
    }
};

}  // namespace

std::unique_ptr<Solver> job_solver() {
    return std::make_unique<JobSolver>();
}

}  // namespace linmimd::plan
