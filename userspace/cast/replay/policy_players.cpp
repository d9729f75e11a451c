// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/replay/policy_players.h"

#include <numeric>
#include <random>
#include <unordered_map>

#include "cast/send/coded_policy.h"
#include "cast/send/word_policy.h"

namespace linmimd::cast {
namespace {

// Which words each receiver has.
class Holdings {
public:
    Holdings(std::size_t receivers, std::size_t words)
        : held_(receivers, std::vector<bool>(words + 2)),
          prefixes_(receivers),
          next_holes_(receivers, 1) {}

    // Returns whether it was new.
    bool add(std::size_t receiver, std::uint64_t word) {
        std::vector<bool>& held = held_[receiver];
        if (held[word]) {
            return false;
        }
        held[word] = true;
        std::uint64_t& hole = next_holes_[receiver];
        if (word == prefixes_[receiver]) {
            prefixes_[receiver] = hole++;
        }
        while (held[hole]) {
            ++hole;
        }
        return true;
    }
    [[nodiscard]] const std::vector<std::uint64_t>& prefixes() const { return prefixes_; }
    // What its prefix would gain from its first missing word.
    [[nodiscard]] std::uint64_t gain(std::size_t receiver) const {
        return next_holes_[receiver] - prefixes_[receiver];
    }

private:
    std::vector<std::vector<bool>> held_;
    std::vector<std::uint64_t> prefixes_;
    std::vector<std::uint64_t> next_holes_;
};

// A sender of plain words that hears from every receiver about every packet.
class Uncoded : public Player {
public:
    Uncoded(const Transcript& transcript, std::size_t words)
        : transcript_(transcript), holdings_(transcript.receivers(), words), holders_(words) {}

    void send(std::size_t /*packet*/) final { words_.push_back(choose()); }
    void learn(std::size_t packet) final {
        const std::uint64_t word = words_[packet];
        for (std::size_t receiver = 0; receiver < transcript_.receivers(); ++receiver) {
            holders_[word] +=
                transcript_.arrives(packet, receiver) && holdings_.add(receiver, word) ? 1 : 0;
        }
        hear(word, holders_[word] == transcript_.receivers());
    }
    [[nodiscard]] const std::vector<std::uint64_t>& prefixes() const final {
        return holdings_.prefixes();
    }

protected:
    [[nodiscard]] const Holdings& holdings() const { return holdings_; }

private:
    virtual std::uint64_t choose() = 0;
    virtual void hear(std::uint64_t word, bool everywhere) = 0;

    const Transcript& transcript_;
    Holdings holdings_;
    std::vector<std::uint32_t> holders_;
    std::vector<std::uint64_t> words_;
};

// The transfer's own policies. GreedyMin is greedy, for which a word has arrived when all have it.
class WithPolicy : public Uncoded {
public:
    WithPolicy(const Transcript& transcript, std::unique_ptr<Policy> policy)
        : Uncoded(transcript, transcript.packets()),
          limit_(transcript.packets()),
          policy_(std::move(policy)) {}

private:
    std::uint64_t choose() override { return policy_->choose(limit_).value_or(0); }
    void hear(std::uint64_t word, bool everywhere) override { policy_->learn(word, everywhere); }

    std::uint64_t limit_;
    std::unique_ptr<Policy> policy_;
};

// The word not on its way that would add most to the sum of the prefixes, or else a new one.
class GreedyAverage : public Uncoded {
public:
    explicit GreedyAverage(const Transcript& transcript)
        : Uncoded(transcript, transcript.packets()),
          locked_(transcript.packets() + 1),
          gains_(locked_.size()) {}

private:
    std::uint64_t choose() override {
        std::uint64_t best = unsent_;
        for (std::size_t receiver = 0; receiver < prefixes().size(); ++receiver) {
            const std::uint64_t word = prefixes()[receiver];
            gains_[word] += locked_[word] ? 0 : holdings().gain(receiver);
            if (gains_[word] > gains_[best] ||
                (gains_[word] > 0 && gains_[word] == gains_[best] && word < best)) {
                best = word;
            }
        }
        for (const std::uint64_t word : prefixes()) {
            gains_[word] = 0;
        }
        unsent_ += best == unsent_ ? 1 : 0;
        locked_[best] = true;
        return best;
    }
    void hear(std::uint64_t word, bool /*everywhere*/) override { locked_[word] = false; }

    std::uint64_t unsent_ = 0;
    std::vector<bool> locked_;
    std::vector<std::uint64_t> gains_;
};

// Section 5.3.2: one block of words in ever new random orders, until everyone has it.
class Permutation : public Uncoded {
public:
    Permutation(const Transcript& transcript, std::uint64_t seed)
        : Uncoded(transcript, transcript.packets() + kBlockWords),
          random_(seed),
          order_(kBlockWords) {
        std::iota(order_.begin(), order_.end(), 0);
    }

private:
    std::uint64_t choose() override {
        if (place_ == kBlockWords || least_ >= first_ + kBlockWords) {
            first_ = least_ - least_ % kBlockWords;
            place_ = 0;
        }
        std::swap(order_[place_], order_[place_ + random_() % (kBlockWords - place_)]);
        return first_ + order_[place_++];
    }
    void hear(std::uint64_t /*word*/, bool /*everywhere*/) override {
        least_ = std::ranges::min(prefixes());
    }

    std::mt19937_64 random_;
    std::vector<std::uint64_t> order_;
    std::size_t place_ = 0;
    std::uint64_t first_ = 0;
    std::uint64_t least_ = 0;
};

// The transfer's coded policy. As there, receivers take turns to report, one for each four packets.
class Coded : public Player {
public:
    explicit Coded(const Transcript& transcript)
        : transcript_(transcript),
          holdings_(transcript.receivers(), transcript.packets() + kBlockWords),
          receivers_(transcript.receivers()) {}

    void send(std::size_t packet) override {
        if (policy_.wants_block()) {
            policy_.add_block(kBlockWords);
        }
        sent_.push_back(policy_.choose(packet + 1));
    }

    void learn(std::size_t packet) override {
        for (std::size_t receiver = 0; receiver < receivers_.size(); ++receiver) {
            if (!transcript_.arrives(packet, receiver)) {
                ++receivers_[receiver].lost;
            } else if (sent_[packet]) {
                deliver(receiver, *sent_[packet]);
            }
        }
        if (packet % 4 == 0) {
            report(packet / 4 % receivers_.size(), packet + 1);
        }
    }
    [[nodiscard]] const std::vector<std::uint64_t>& prefixes() const override {
        return holdings_.prefixes();
    }

private:
    struct Receiver {
        std::unordered_map<std::uint32_t, std::bitset<256>> blocks;
        double lost = 0;
        // As of its last report.
        double loss = 0;
        std::uint32_t first_block = 0;
    };

    void deliver(std::size_t receiver, const Data& data) {
        if (data.word + data.size <= prefixes()[receiver]) {
            return;
        }
        std::bitset<256>& seen = receivers_[receiver].blocks[data.block];
        const bool mends = !seen[data.index] && seen.set(data.index).count() == data.size;
        for (std::size_t index = mends ? 0 : data.index;
             index < data.size && (mends || index == data.index); ++index) {
            holdings_.add(receiver, data.word + index);
        }
    }

    void report(std::size_t number, std::uint64_t highest) {
        Receiver& receiver = receivers_[number];
        receiver.first_block = static_cast<std::uint32_t>(prefixes()[number] / kBlockWords);
        receiver.loss = receiver.lost / static_cast<double>(highest + 16);
        std::erase_if(receiver.blocks,
                      [&](const auto& entry) { return entry.first < receiver.first_block; });
        std::vector<std::uint8_t> needs;
        for (std::uint32_t block = receiver.first_block; block < policy_.blocks_begun(); ++block) {
            needs.push_back(kBlockWords - std::min(receiver.blocks[block].count(), kBlockWords));
        }
        policy_.set_loss(std::ranges::max_element(receivers_, {}, &Receiver::loss)->loss);
        policy_.learn(highest, receiver.first_block, needs);
        policy_.release(
            std::ranges::min_element(receivers_, {}, &Receiver::first_block)->first_block);
    }

    const Transcript& transcript_;
    Holdings holdings_;
    CodedPolicy policy_;
    std::vector<Receiver> receivers_;
    std::vector<std::optional<Data>> sent_;
};

// Theorem 36: each W packets hold a block of cW words, which any cW of them give. It needs no
// reports, but must know c.
class FixedCode : public Player {
public:
    FixedCode(const Transcript& transcript, std::size_t window)
        : transcript_(transcript),
          window_(window),
          words_(transcript.guaranteed(window)),
          got_(transcript.receivers()),
          prefixes_(transcript.receivers()) {}

    void send(std::size_t /*packet*/) override {}
    void learn(std::size_t packet) override {
        const std::size_t place = packet % window_;
        for (std::size_t receiver = 0; receiver < got_.size(); ++receiver) {
            std::size_t& got = got_[receiver];
            got = (place == 0 ? 0 : got) + (transcript_.arrives(packet, receiver) ? 1 : 0);
            // The block's own words come first, and count up to the first that is lost.
            if (got >= words_ || got == place + 1) {
                prefixes_[receiver] = packet / window_ * words_ + std::min(got, words_);
            }
        }
    }
    [[nodiscard]] const std::vector<std::uint64_t>& prefixes() const override { return prefixes_; }

private:
    const Transcript& transcript_;
    std::size_t window_;
    std::size_t words_;
    std::vector<std::size_t> got_;
    std::vector<std::uint64_t> prefixes_;
};

}  // namespace

std::unique_ptr<Player> make_player(const std::string& name, const Transcript& transcript,
                                    std::uint64_t seed, std::size_t window) {
    if (name == "fec") {
        return std::make_unique<FixedCode>(transcript, window);
    }
    if (name == "coded") {
        return std::make_unique<Coded>(transcript);
    }
    if (name == "permutation") {
        return std::make_unique<Permutation>(transcript, seed);
    }
    if (name == "greedy-avg") {
        return std::make_unique<GreedyAverage>(transcript);
    }
    return std::make_unique<WithPolicy>(transcript,
                                        make_policy(name == "greedy-min" ? "greedy" : name, seed));
}

}  // namespace linmimd::cast
