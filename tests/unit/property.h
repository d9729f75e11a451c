// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <rapidcheck.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <sstream>

namespace linmimd::test {

struct SilentListener : rc::detail::TestListener {
    void onTestCaseFinished(const rc::detail::CaseDescription&) override {}
    void onShrinkTried(const rc::detail::CaseDescription&, bool) override {}
    void onTestFinished(const rc::detail::TestMetadata&, const rc::detail::TestResult&) override {}
};

// Checks a RapidCheck property with a fixed seed.
template <typename Property>
void for_all(int cases, Property&& property) {
    rc::detail::TestParams params;
    params.seed = 20020116;
    params.maxSuccess = cases;
    SilentListener quiet;
    const auto result = rc::detail::checkTestable(std::forward<Property>(property),
                                                  rc::detail::TestMetadata(), params, quiet);
    std::ostringstream message;
    rc::detail::printResultMessage(result, message);
    INFO(message.str());
    REQUIRE(result.template is<rc::detail::SuccessResult>());
}

// From least to most, both included. Call these inside a property.
inline long pick(long least, long most) {
    return *rc::gen::resize(100, rc::gen::inRange(least, most + 1));
}

inline double pick_uniform(double least, double most) {
    return least + (most - least) * static_cast<double>(pick(0, 1 << 20)) / (1 << 20);
}

inline double pick_log_uniform(double least, double most) {
    return least * std::pow(most / least, pick_uniform(0, 1));
}

}  // namespace linmimd::test
