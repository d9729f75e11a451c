// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/transcript.h"

#include <fmt/core.h>

#include <cmath>
#include <random>

#include "model/input_error.h"

namespace linmimd::cast {

Transcript Transcript::generate(Pattern pattern, std::size_t packets, std::size_t receivers,
                                double loss, std::size_t period, std::uint64_t seed) {
    if (packets * receivers > kMostFates) {
        throw InputError(fmt::format("packets × receivers may be at most {}", kMostFates));
    }
    std::mt19937_64 random(seed);
    const auto chance = [&] { return static_cast<double>(random() >> 11U) * 0x1p-53; };
    Transcript transcript;
    transcript.receivers_ = receivers;
    transcript.fates_.resize(packets * receivers);
    for (std::size_t receiver = 0; receiver < receivers; ++receiver) {
        std::size_t cycle = period;
        std::size_t place = random() % period;
        for (std::size_t packet = 0; packet < packets; ++packet, ++place) {
            if (place == cycle) {
                place = 0;
                cycle = pattern == Pattern::kBursty && chance() < 0.1
                            ? 1 + period / 2 + random() % period
                            : cycle;
            }
            transcript.fates_[packet * receivers + receiver] =
                pattern == Pattern::kRandom
                    ? chance() >= loss
                    : static_cast<double>(place) >= std::round(loss * static_cast<double>(cycle));
        }
    }
    return transcript;
}

Transcript Transcript::parse(const TextFile& file) {
    Transcript transcript;
    std::size_t line = 1;
    std::size_t width = 0;
    bool comment = false;
    for (const char c : file.text + "\n") {
        comment = c != '\n' && (comment || c == '#');
        if (comment || c == ' ' || c == '\t' || c == ',') {
            continue;
        }
        if (c == '0' || c == '1') {
            transcript.fates_.push_back(c == '1');
            ++width;
            continue;
        }
        if (c != '\n') {
            throw InputError(
                fmt::format("{}:{}: a packet's fate is 1 (arrived) or 0 (lost)", file.name, line));
        }
        if (width > 0 && width == transcript.fates_.size()) {
            transcript.receivers_ = width;
        } else if (width > 0 && width != transcript.receivers_) {
            throw InputError(fmt::format("{}:{}: has {} receivers, where the first packet has {}",
                                         file.name, line, width, transcript.receivers_));
        }
        ++line;
        width = 0;
    }
    if (transcript.fates_.empty()) {
        throw InputError(file.name + ": has no packets");
    }
    return transcript;
}

}  // namespace linmimd::cast
