// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/scenario_text.h"

#include <fmt/core.h>

#include "model/input_error.h"
#include "model/scenario_file.h"

namespace linmimd::topology {

std::string scenario_text(const Scenario& scenario, const std::vector<std::string>& assumptions) {
    std::string text;
    for (const std::string& assumption : assumptions) {
        text += "# " + assumption + "\n";
    }
    text +=
        fmt::format("name = {}\nduration = \"{}\"\nwarmup = \"{}\"\n", double_quote(scenario.name),
                    format_time(scenario.duration), format_time(scenario.warmup));
    text += scenario.offloads ? "offloads = true\n" : "";
    text += scenario.delayed_acks ? "delayed_acks = true\n" : "";
    for (const Link& link : scenario.links) {
        text += fmt::format(
            "\n[[link]]\nfrom = {}\nto = {}\nrate = \"{}\"\ndelay = \"{}\"\nbuffer = {}\n",
            double_quote(scenario.nodes[link.from]), double_quote(scenario.nodes[link.to]),
            format_rate(link.rate), format_time(link.delay), link.buffer);
        for (const Step& step : link.steps) {
            text += fmt::format("{}  {{ at = \"{}\", rate = \"{}\" }},\n",
                                &step == link.steps.data() ? "steps = [\n" : "",
                                format_time(step.at), format_rate(step.rate));
        }
        text += link.steps.empty() ? "" : "]\n";
    }
    for (const Flow& flow : scenario.flows) {
        std::vector<std::string> path = scenario.node_names(flow);
        for (std::string& node : path) {
            node = double_quote(node);
        }
        text += fmt::format("\n[[flow]]\nname = {}\npath = [{}]\nval = {}\n",
                            double_quote(flow.name), join(path, ", "), flow.val);
        text += flow.maximum > Rate{} ? "max = \"" + format_rate(flow.maximum) + "\"\n" : "";
    }
    check_scenario_size(text.size());
    parse_scenario({"the scenario that this would make", text});
    return text;
}

void check_scenario_size(std::size_t bytes) {
    if (bytes > kLargestScenarioBytes) {
        throw InputError(
            fmt::format("the scenario would be larger than the limit of {} MiB; use fewer flows or "
                        "shorter names",
                        kLargestScenarioBytes >> 20U));
    }
}

}  // namespace linmimd::topology
