// SPDX-License-Identifier: GPL-2.0-or-later
#include "sim/settings.h"

#include <fmt/core.h>
#include <linmimd/mimd_state.h>

#include <algorithm>
#include <array>

#include "model/input_error.h"
#include "model/text.h"
#include "model/units.h"

namespace linmimd::sim {
namespace {

struct Setting {
    const char* name;
    double Settings::*field;
    double least;
    double most;
};

constexpr std::array<Setting, 8> kSettings{{
    {"epsilon_ppm", &Settings::epsilon_ppm, 100, 500000},
    {"beta_ppm", &Settings::beta_ppm, 1000, 1000000},
    {"delay_target_us", &Settings::delay_target_us, 0, 1000000},
    {"bare", &Settings::bare, 0, 1},
    {"aimd_alpha", &Settings::aimd_alpha, 0.001, 1000},
    {"aimd_beta", &Settings::aimd_beta, 0.001, 0.999},
    {"alg_g", &Settings::alg_g, 1, 1000},
    {"alg_b", &Settings::alg_b, 1e-9, 1},
}};

void set(Settings& settings, const std::string& name, const std::string& text) {
    std::vector<std::string> names;
    for (const Setting& setting : kSettings) {
        names.emplace_back(setting.name);
        if (name == setting.name) {
            const std::string word = lower_case(text);
            if (word == "auto" && setting.field == &Settings::delay_target_us) {
                settings.delay_target_us = MIMD_AUTO;
                return;
            }
            const double number = word == "y" ? 1 : word == "n" ? 0 : parse_number(text);
            if (number < setting.least || number > setting.most) {
                throw InputError(fmt::format("must be from {} to {}", setting.least, setting.most));
            }
            settings.*setting.field = number;
            return;
        }
    }
    for (const RaemOption& option : raem_options()) {
        if (name == std::string("raem_") + option.name) {
            settings.raem.push_back({&option, option.parse(text)});
            return;
        }
    }
    throw InputError("unknown; choose from " + join(names, ", ") + " and raem_OPTION");
}

}  // namespace

Settings Settings::parse(const std::map<std::string, std::string>& given) {
    Settings settings{MIMD_DEFAULT_EPSILON_PPM, MIMD_DEFAULT_BETA_PPM, MIMD_AUTO};
    for (const auto& [name, text] : given) {
        try {
            set(settings, name, text);
        } catch (const InputError& error) {
            throw InputError(fmt::format("--set {}: {}", quote(name), error.what()));
        }
    }
    return settings;
}

std::map<std::string, std::string> Settings::describe() const {
    std::map<std::string, std::string> all;
    for (const Setting& setting : kSettings) {
        const double value = this->*setting.field;
        all[setting.name] = value == MIMD_AUTO ? "auto" : fmt::format("{}", value);
    }
    for (const RaemChange& change : raem) {
        all[std::string("raem_") + change.option->name] = change.option->format(change.value);
    }
    return all;
}

}  // namespace linmimd::sim
