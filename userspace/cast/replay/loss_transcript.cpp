// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/replay/loss_transcript.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "model/draw.h"
#include "model/input_error.h"
#include "model/units.h"

namespace linmimd::cast {

Transcript Transcript::generate(Pattern pattern, std::size_t packets, std::size_t receivers,
                                double loss, std::size_t period, std::uint64_t seed) {
    if (packets * receivers > kMostFates) {
        throw InputError(fmt::format("packets × receivers may be at most {}", kMostFates));
    }
    std::mt19937_64 random(seed);
    Transcript transcript;
    transcript.receivers_ = receivers;
    transcript.fates_.resize(packets * receivers);
    for (std::size_t receiver = 0; receiver < receivers; ++receiver) {
        std::vector<std::size_t> order(pattern == Pattern::kBounded ? period : 0);
        std::iota(order.begin(), order.end(), 0);
        std::ranges::shuffle(order, random);
        std::size_t cycle = period;
        std::size_t place = random() % period;
        for (std::size_t packet = 0; packet < packets; ++packet, ++place) {
            if (place == cycle) {
                place = 0;
                cycle = pattern == Pattern::kBursty && draw_fraction(random) < 0.1
                            ? 1 + period / 2 + random() % period
                            : cycle;
            }
            transcript.fates_[packet * receivers + receiver] =
                pattern == Pattern::kRandom
                    ? draw_fraction(random) >= loss
                    : static_cast<double>(order.empty() ? place : order[place]) >=
                          std::round(loss * static_cast<double>(cycle));
        }
    }
    return transcript;
}

void Transcript::vary_backlog(std::size_t usual, double jitter, std::uint64_t seed) {
    std::mt19937_64 random(seed);
    const auto reach = static_cast<std::size_t>(jitter * static_cast<double>(usual));
    for (std::size_t packet = 0; reach > 0 && packet < packets();) {
        packet += backlogs_[packet] =
            std::max<std::size_t>(1, usual - reach + random() % (2 * reach + 1));
    }
}

std::size_t Transcript::guaranteed(std::size_t window) const {
    std::size_t most_lost = 0;
    for (std::size_t receiver = 0; receiver < receivers_; ++receiver) {
        std::size_t lost = 0;
        for (std::size_t packet = 0; packet < packets(); ++packet) {
            lost += arrives(packet, receiver) ? 0 : 1;
            lost -= packet >= window && !arrives(packet - window, receiver) ? 1 : 0;
            most_lost = std::max(most_lost, lost);
        }
    }
    return window - most_lost;
}

void Transcript::add_line(std::string_view line) {
    constexpr std::string_view kWord = "backlog";
    if (lower_case(line.substr(0, kWord.size())) == kWord) {
        backlogs_[packets()] = parse_integer(trim(line.substr(kWord.size())), 1, kLargestBacklog);
        return;
    }
    std::size_t width = 0;
    for (const char c : line) {
        if (c == '0' || c == '1') {
            fates_.push_back(c == '1');
            ++width;
        } else if (c != ' ' && c != '\t' && c != ',' && c != ';') {
            throw InputError("a packet's fate is 1 (arrived) or 0 (lost)");
        }
    }
    if (width > 0 && width == fates_.size()) {
        receivers_ = width;
    } else if (width > 0 && width != receivers_) {
        throw InputError(
            fmt::format("has {} receivers, where the first packet has {}", width, receivers_));
    }
}

Transcript Transcript::parse(const TextFile& file) {
    Transcript transcript;
    std::string_view rest = file.text;
    for (std::size_t number = 1; !rest.empty(); ++number) {
        const std::string_view line = rest.substr(0, rest.find('\n'));
        rest.remove_prefix(std::min(line.size() + 1, rest.size()));
        try {
            transcript.add_line(trim(line.substr(0, line.find('#'))));
        } catch (const InputError& error) {
            throw InputError(fmt::format("{}:{}: {}", file.name, number, error.what()));
        }
    }
    if (transcript.fates_.empty()) {
        throw InputError(file.name + ": has no packets");
    }
    return transcript;
}

}  // namespace linmimd::cast
