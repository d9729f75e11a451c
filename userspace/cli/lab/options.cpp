// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/lab/options.h"

#include "cli/input.h"
#include "model/input_error.h"

namespace linmimd::cli {

Option scenario_argument(std::string& path) {
    return {"SCENARIO", "", "A scenario file (TOML)", into(path), Count::kRequired};
}

Option kernel_option(std::string& kernel) {
    return {"--kernel", "KERNEL", "6.1 (the default), 6.12, latest, or the path of a kernel image",
            into(kernel)};
}

Option seed_option(std::uint64_t& seed) {
    return {"--seed", "N", "Seed of the random numbers (default 1)",
            into(seed, integer(0, UINT32_MAX))};
}

Option timeout_option(lab::Machine& machine) {
    return {"--timeout", "TIME", "Give up on a guest that is silent for this long (default 300s)",
            into(machine.patience, parse_time)};
}

Option set_option(std::map<std::string, std::string>& parameters) {
    const auto take = [&parameters](const std::string& text) {
        for (const std::string& setting : split(text, ',')) {
            const std::vector<std::string> parts = split(setting, '=');
            if (parts.size() != 2) {
                throw InputError(quote(setting) + " is not NAME=VALUE");
            }
            parameters[std::string(trim(parts[0]))] = trim(parts[1]);
        }
    };
    return {"--set", "NAME=VALUE", "Set a parameter of linmimd; may be repeated", take,
            Count::kAny};
}

}  // namespace linmimd::cli
