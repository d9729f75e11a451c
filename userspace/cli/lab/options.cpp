// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/lab/options.h"

#include "cli/input.h"
#include "model/input_error.h"

namespace linmimd::cli {

Option scenario_argument(std::string& path) {
    return {"SCENARIO", "", "A scenario file (TOML)", into(path), Count::kRequired};
}

Option kernel_option(std::string& kernel) {
    return {"--kernel", "KERNEL",
            "For QEMU, Debian's 6.1 (the default), 6.12 or latest; or the path of a kernel image",
            into(kernel)};
}

Option engine_option(std::optional<lab::Engine>& engine, const std::string& help) {
    return {"--engine", "ENGINE", "auto, uml or qemu; " + help, into(engine, lab::parse_engine)};
}

Option sender_option(lab::Sender& sender) {
    return {"--sender", "SENDER", "module (the default), or bpf, which needs qemu",
            into(sender, lab::parse_sender)};
}

Option memory_option(lab::Machine& machine, const std::string& fallback) {
    return {"--memory", "MIB", "The guest's memory (default " + fallback + ")",
            into(machine.memory_mib, integer(256, 1U << 20U))};
}

Option seed_option(std::uint64_t& seed) {
    return {"--seed", "N", "Seed of the random numbers (default 1)",
            into(seed, integer(0, UINT32_MAX))};
}

Option timeout_option(lab::Machine& machine) {
    return {"--timeout", "TIME", "Give up on a guest that is silent for this long (default 300s)",
            into(machine.patience, parse_time)};
}

Option set_option(std::map<std::string, std::string>& parameters, const std::string& whose) {
    const auto take = [&parameters](const std::string& text) {
        for (const std::string& setting : split(text, ',')) {
            const std::vector<std::string> parts = split(setting, '=');
            if (parts.size() != 2) {
                throw InputError(quote(setting) + " is not NAME=VALUE");
            }
            parameters[std::string(trim(parts[0]))] = trim(parts[1]);
        }
    };
    return {"--set", "NAME=VALUE", "Set a parameter of " + whose + "; may be repeated", take,
            Count::kAny};
}

}  // namespace linmimd::cli
