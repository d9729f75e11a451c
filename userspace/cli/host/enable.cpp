// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/enable.h"

#include <filesystem>

#include "cli/host/commands.h"
#include "cli/host/options.h"
#include "cli/input.h"
#include "model/raem_options.h"

namespace linmimd::cli {
namespace {

struct EnableArguments {
    std::vector<std::string> devices;
    host::EnableOptions options;
    bool until_reboot = false;
    bool json = false;
};

Option devices_option(EnableArguments& arguments) {
    return {"DEVICE", "", "Network interfaces",
            [&](const std::string& name) { arguments.devices.push_back(name); }, Count::kSome};
}

// The agent has another working directory.
std::string whole_path(const std::string& path) {
    return std::filesystem::absolute(path);
}

}  // namespace

Command enable_command() {
    const auto a = std::make_shared<EnableArguments>();
    return {
        "enable",
        "Price interfaces, and make linmimd the default algorithm",
        {devices_option(*a),
         {"--rate", "RATE", "Their capacity (default: the shaper's rate, or the link speed)",
          into(a->options.rate, parse_rate)},
         {"--rtt", "TIME", "The typical round trip (default 40ms)",
          into(a->options.round_trip, parse_time)},
         {"--classic-val", "V", raem_option(TCA_RAEM_CLASSIC_VAL).help,
          [a](const std::string& text) {
              a->options.classic_val = raem_option(TCA_RAEM_CLASSIC_VAL).parse(text);
          }},
         {"--sender", "auto|module|bpf",
          "auto, the default, takes the module if it can be loaded, and BPF if not",
          into(a->options.sender, host::parse_sender)},
         {"--store", "URL", "Where teams add up their rates: redis://HOST:6379, or rediss://",
          into(a->options.store.url)},
         {"--store-password-file", "FILE", "Holds its password",
          into(a->options.store.password_file, whole_path)},
         {"--store-ca", "FILE", "The authorities of its certificate (default: the system's)",
          into(a->options.store.ca_file, whole_path)},
         flag("--marker-only", "Leave this host's own algorithm as it is", a->options.marker_only),
         flag("--persist", "Do the same at every boot", a->options.persist),
         dry_run_flag(a->options.is_dry),
         json_flag(a->json)},
        [a] { return tell(host::enable(a->devices, a->options), a->options.is_dry, a->json); }};
}

Command disable_command() {
    const auto a = std::make_shared<EnableArguments>();
    return {
        "disable",
        "Undo what enable did",
        {devices_option(*a), flag("--until-reboot", "Leave --persist in force", a->until_reboot),
         dry_run_flag(a->options.is_dry), json_flag(a->json)},
        [a] {
            return tell(host::disable(a->devices, a->until_reboot, a->options.is_dry),
                        a->options.is_dry, a->json);
        }};
}

Command reset_command() {
    const auto json = std::make_shared<bool>();
    return {"reset",
            "Remove every marker, rule and job, and the BPF sender, until the next boot",
            {json_flag(*json)},
            [json] { return tell(host::reset(), false, *json); }};
}

}  // namespace linmimd::cli
