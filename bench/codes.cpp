// SPDX-License-Identifier: GPL-2.0-or-later
// Reed-Solomon blocks beside RaptorQ's larger ones, at 20% loss.
#include <fmt/core.h>

extern "C" {
#include <lcrq.h>
}

#include <algorithm>
#include <ctime>
#include <random>

#include "bench/tools.h"
#include "cast/wire/reed_solomon.h"
#include "report/table.h"

namespace linmimd::bench {
namespace {

constexpr std::size_t kWordBytes = 1424;
constexpr double kLoss = 0.2;

double cpu_seconds() {
    return static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
}

// The words sent until each of 1,000 receivers has enough, over those that one needs on average.
// Each code is given the credit of needing no more than its block.
double waste(std::size_t words) {
    std::mt19937_64 random(1);
    std::negative_binomial_distribution<std::size_t> lost(words, 1 - kLoss);
    double total = 0;
    for (int block = 0; block < 20; ++block) {
        std::size_t most = 0;
        for (int receiver = 0; receiver < 1000; ++receiver) {
            most = std::max(most, lost(random));
        }
        total += static_cast<double>(words + most);
    }
    return total / 20 * (1 - kLoss) / static_cast<double>(words);
}

// Each loses every fifth word, mends the block, and gives the seconds that the receiver took.
double reed_solomon(const std::vector<std::uint8_t>& block) {
    std::vector<std::uint8_t> copy = block;
    std::vector<udp::Buffer> sources;
    for (std::size_t at = 0; at < copy.size(); at += kWordBytes) {
        sources.emplace_back(&copy[at], kWordBytes);
    }
    std::vector<std::uint8_t> missing;
    std::vector<cast::Repair> repairs;
    for (std::size_t i = 0; i < sources.size(); i += 5) {
        missing.push_back(i);
        repairs.push_back(
            {static_cast<std::uint8_t>(sources.size() + i), std::vector<std::uint8_t>(kWordBytes)});
        cast::encode_repair(sources, repairs.back().index, repairs.back().bytes);
    }
    for (const std::uint8_t index : missing) {
        std::ranges::fill(sources[index], 0);
    }
    const double start = cpu_seconds();
    cast::decode_block(sources, missing, repairs);
    return copy == block ? cpu_seconds() - start : throw std::runtime_error("Reed-Solomon failed");
}

double raptor(std::vector<std::uint8_t> block) {
    const std::unique_ptr<rq_t, void (*)(rq_t*)> code(rq_init(block.size(), kWordBytes), rq_free);
    rq_encode(code.get(), block.data(), block.size());
    std::vector<std::uint32_t> numbers;
    std::vector<std::uint8_t> words((rq_KP(code.get()) + RQ_OVERHEAD) * kWordBytes);
    for (std::uint32_t number = 0; numbers.size() * kWordBytes < words.size(); ++number) {
        if (number % 5 != 0) {
            rq_pid_t id = 0;
            id = rq_pidsetesi(id, number);
            rq_symbol(code.get(), &id, &words[numbers.size() * kWordBytes], 0);
            numbers.push_back(number);
        }
    }
    std::vector<std::uint8_t> copy(words.size());
    const double start = cpu_seconds();
    rq_decode(code.get(), copy.data(), words.data(), numbers.data(), numbers.size());
    return std::equal(block.begin(), block.end(), copy.begin())
               ? cpu_seconds() - start
               : throw std::runtime_error("RaptorQ failed");
}

}  // namespace

std::string code_table() {
    Rows rows{{"Code, words in a block", "Decoding, Mbit/s", "Least packets for 1,000 receivers"}};
    for (const auto& [large, words] :
         {std::pair{false, 128}, {true, 128}, {true, 512}, {true, 2048}}) {
        std::vector<std::uint8_t> block(words * kWordBytes);
        std::ranges::generate(block, std::minstd_rand(1));
        const Seconds taken(large ? raptor(block) : reed_solomon(block));
        rows.push_back(
            {fmt::format("{}, {}", large ? "RaptorQ" : "Reed-Solomon", words),
             report::fixed(Rate::from_bytes(static_cast<double>(block.size()), taken).mbps(), 0),
             report::fixed(waste(words), 3)});
    }
    return markdown_table(rows);
}

}  // namespace linmimd::bench
