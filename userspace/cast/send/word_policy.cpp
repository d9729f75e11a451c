// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/word_policy.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <queue>
#include <random>
#include <set>
#include <utility>

namespace linmimd::cast {
namespace {

// The smallest word that is neither delivered nor on its way.
class Greedy : public Policy {
public:
    std::optional<std::uint64_t> choose(std::uint64_t limit) override {
        if (lost_.empty()) {
            return unsent_ < limit ? std::optional(unsent_++) : std::nullopt;
        }
        const std::uint64_t word = lost_.top();
        lost_.pop();
        return word;
    }
    void learn(std::uint64_t word, bool arrived) override {
        if (!arrived) {
            lost_.push(word);
        }
    }

private:
    std::uint64_t unsent_ = 0;
    std::priority_queue<std::uint64_t, std::vector<std::uint64_t>, std::greater<>> lost_;
};

// Section 4.3. Round i has i words, and sends whichever has the fewest copies on their way until
// all are delivered.
class Rounds : public Policy {
public:
    std::optional<std::uint64_t> choose(std::uint64_t limit) override {
        if (copies_.empty() && end_ < limit) {
            for (const std::uint64_t end = std::min(end_ + ++round_, limit); end_ < end; ++end_) {
                copies_[end_] = 0;
                order_.emplace(0, end_);
            }
        }
        if (order_.empty()) {
            return std::nullopt;
        }
        const std::uint64_t word = order_.begin()->second;
        recount(word, 1);
        return word;
    }
    void learn(std::uint64_t word, bool arrived) override {
        if (const auto found = copies_.find(word); found != copies_.end() && arrived) {
            order_.erase({found->second, word});
            copies_.erase(found);
        } else if (found != copies_.end()) {
            recount(word, -1);
        }
    }

private:
    void recount(std::uint64_t word, int change) {
        int& copies = copies_[word];
        order_.erase({copies, word});
        order_.emplace(copies += change, word);
    }

    std::uint64_t round_ = 0;
    std::uint64_t end_ = 0;
    std::map<std::uint64_t, int> copies_;  // of the round's words that are not yet delivered
    std::set<std::pair<int, std::uint64_t>> order_;
};

// Section 4.4. Each of the S smallest lost words is sent with the chance 1/S, and otherwise a new
// one. No pattern of loss can then keep meeting the same word.
class Randomised : public Policy {
public:
    explicit Randomised(std::uint64_t seed) : random_(seed) {}

    std::optional<std::uint64_t> choose(std::uint64_t limit) override {
        if (unsent_ >= limit && lost_.empty()) {
            return std::nullopt;
        }
        // With no new word to send, the thesis is silent. The lost ones then share all the chances.
        const std::uint64_t rank =
            random_() %
            (unsent_ < limit ? candidates() : std::min<std::uint64_t>(candidates(), lost_.size()));
        ++backlog_;
        if (rank >= lost_.size()) {
            return unsent_++;
        }
        const std::uint64_t word = lost_[rank];
        lost_.erase(lost_.begin() + static_cast<long>(rank));
        return word;
    }
    void learn(std::uint64_t word, bool arrived) override {
        --backlog_;
        if (!arrived) {
            lost_.insert(std::ranges::lower_bound(lost_, word), word);
        }
    }

private:
    // S(backlog). The proof needs Σ 1/S(x) ≤ ½, which this keeps up to x = 65,536.
    [[nodiscard]] std::uint64_t candidates() const {
        const double x = std::max(static_cast<double>(backlog_), 8.0);
        const double log = std::log2(x + 1);
        return static_cast<std::uint64_t>(1.15 * x * log * std::pow(std::log2(log), 1.1)) + 2;
    }

    std::mt19937_64 random_;
    std::uint64_t unsent_ = 0;
    std::uint64_t backlog_ = 0;
    std::vector<std::uint64_t> lost_;  // in order
};

}  // namespace

const std::vector<std::string>& policy_names() {
    static const std::vector<std::string> names{"greedy", "rounds", "random"};
    return names;
}

std::unique_ptr<Policy> make_policy(const std::string& name, std::uint64_t seed) {
    if (name == "rounds") {
        return std::make_unique<Rounds>();
    }
    if (name == "random") {
        return std::make_unique<Randomised>(seed);
    }
    return std::make_unique<Greedy>();
}

}  // namespace linmimd::cast
