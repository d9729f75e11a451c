// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/word_selection.h"

#include "cast/send/coded_policy.h"
#include "cast/send/word_policy.h"
#include "cast/wire/reed_solomon.h"

namespace linmimd::cast {
namespace {

class WordSelection : public Selection {
public:
    WordSelection(const std::string& policy, WordRing& ring)
        : ring_(ring), policy_(make_policy(policy, udp::random_id())) {}

    std::optional<Data> choose(std::uint64_t counter, Supply supply) override {
        while (const auto word = policy_->choose(supply.words)) {
            // It may have arrived after all, and have left the ring.
            if (*word < written_) {
                policy_->learn(*word, true);
                continue;
            }
            flight_.push_back({counter, *word});
            return Data{.word = *word, .bytes = ring_.word(*word)};
        }
        return std::nullopt;
    }

    void learn(const Report& report) override {
        const auto arrived = [&](std::uint64_t counter) {
            const std::uint64_t age = report.highest - counter;
            return age / 8 < report.detail.size() && (report.detail[age / 8] >> age % 8 & 1U) != 0;
        };
        for (; !flight_.empty() && flight_.front().counter <= report.highest; flight_.pop_front()) {
            const auto [counter, word] = flight_.front();
            const bool known = arrived(counter) || word < report.written;
            // A packet that has only just been overtaken may still come.
            if (!known && counter + kOvertaken > report.highest) {
                break;
            }
            policy_->learn(word, known);
        }
    }

    void update(const Group& group) override { written_ = group.written; }

private:
    static constexpr std::uint64_t kOvertaken = 3;
    struct Packet {
        std::uint64_t counter;
        std::uint64_t word;
    };

    WordRing& ring_;
    std::unique_ptr<Policy> policy_;
    std::deque<Packet> flight_;
    std::uint64_t written_ = 0;
};

class BlockSelection : public Selection {
public:
    explicit BlockSelection(WordRing& ring) : ring_(ring), repair_(ring.word_bytes()) {}

    std::optional<Data> choose(std::uint64_t counter, Supply supply) override {
        const std::uint64_t ready = std::min<std::uint64_t>(supply.words - taken_, kBlockWords);
        if (policy_.wants_block() && (ready == kBlockWords || (ready > 0 && supply.pausing))) {
            policy_.add_block(ready);
            taken_ += ready;
        }
        std::optional<Data> data = policy_.choose(counter);
        if (data && data->index < data->size) {
            data->bytes = ring_.word(data->word + data->index);
        } else if (data) {
            encode_repair(ring_.words(data->word, data->size), data->index, repair_);
            data->bytes = repair_;
        }
        return data;
    }

    void learn(const Report& report) override {
        policy_.learn(report.highest, report.first_block, report.detail);
    }
    void update(const Group& group) override {
        policy_.release(group.first_block);
        policy_.set_loss(group.loss);
    }
    [[nodiscard]] std::uint32_t blocks_begun() const override { return policy_.blocks_begun(); }

private:
    WordRing& ring_;
    CodedPolicy policy_;
    std::uint64_t taken_ = 0;
    std::vector<std::uint8_t> repair_;
};

}  // namespace

std::unique_ptr<Selection> make_selection(const std::string& policy, WordRing& ring) {
    if (policy == kCoded) {
        return std::make_unique<BlockSelection>(ring);
    }
    return std::make_unique<WordSelection>(policy, ring);
}

}  // namespace linmimd::cast
