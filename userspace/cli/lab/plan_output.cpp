// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/lab/plan_output.h"

#include <fmt/core.h>

#include <cmath>

#include "model/json.h"
#include "model/text.h"
#include "report/page.h"
#include "report/table.h"

namespace linmimd::cli {
namespace {

constexpr std::size_t kMostRows = 200;

std::string name_of(const Scenario& scenario, Hop hop) {
    return scenario.nodes[scenario.tail(hop)] + " → " + scenario.nodes[scenario.head(hop)];
}

std::string rest_of(std::size_t rows) {
    return rows > kMostRows ? fmt::format("and {} more; --json has all\n", rows - kMostRows) : "";
}

std::string jobs_text(const Scenario& scenario, const plan::Plan& plan) {
    const auto term = [](Rate rate) {
        return rate > Rate{} ? fmt::format("{:g}", rate.mbps()) : "-";
    };
    report::Table jobs({"job", "min", "max", "weight", "Mbit/s"});
    for (std::size_t k = 0; k < std::min(plan.job_rates.size(), kMostRows); ++k) {
        const JobSpec& job = scenario.jobs[k];
        jobs.add_row({job.name, term(job.minimum), term(job.maximum), term(job.weight),
                      report::fixed(plan.job_rates[k], 3)});
    }
    std::string text;
    for (const plan::Shortfall& link : plan.overbooked) {
        text +=
            fmt::format("The guarantees do not fit on {}, and are cut to {}.\n",
                        printable(name_of(scenario, link.resource)), report::percent(link.kept));
    }
    return plan.job_rates.empty() ? ""
                                  : fmt::format("{}{}{}{}\n", text, text.empty() ? "" : "\n",
                                                jobs.text(), rest_of(plan.job_rates.size()));
}

Json to_json(const Scenario& scenario, const plan::Plan& plan, bool distributed) {
    const auto ends = [&](Hop hop) {
        return Json{{"from", scenario.nodes[scenario.tail(hop)]},
                    {"to", scenario.nodes[scenario.head(hop)]}};
    };
    Json document{{"value_mbps", plan.value},
                  {"flows", Json::array()},
                  {"links", Json::array()},
                  {"jobs", Json::array()},
                  {"overbooked", Json::array()}};
    for (std::size_t k = 0; k < plan.job_rates.size(); ++k) {
        const JobSpec& job = scenario.jobs[k];
        document["jobs"].push_back({{"name", job.name},
                                    {"min_mbps", job.minimum.mbps()},
                                    {"max_mbps", job.maximum.mbps()},
                                    {"weight_mbps", job.weight.mbps()},
                                    {"rate_mbps", plan.job_rates[k]}});
    }
    for (const plan::Shortfall& link : plan.overbooked) {
        document["overbooked"].emplace_back(ends(link.resource))["share_kept"] = link.kept;
    }
    if (distributed) {
        document["rounds"] = plan.rounds;
    }
    if (distributed || plan.upper_bound > 0) {
        document["upper_bound_mbps"] = plan.upper_bound;
    }
    for (const plan::Milestone& point : plan.curve) {
        document["curve"].push_back({{"rounds", point.rounds},
                                     {"value_mbps", point.value},
                                     {"upper_bound_mbps", point.bound}});
    }
    for (const plan::Plan::Flow& flow : plan.flows) {
        document["flows"].push_back(
            {{"name", flow.name},
             {"val", flow.val},
             {"rate_mbps", flow.rate},
             {"outbid", flow.wins_above.has_value()},
             {"wins_above", flow.wins_above ? Json(*flow.wins_above) : Json()},
             {"bottleneck", flow.bottleneck ? ends(*flow.bottleneck) : Json()}});
    }
    for (const plan::Plan::Link& link : plan.links) {
        document["links"]
            .emplace_back(ends(link.hop))
            .update({{"price", link.price},
                     {"capacity_mbps", link.capacity},
                     {"load_mbps", link.load},
                     {"bottleneck", link.bottleneck}});
        if (link.upgrade_worth) {
            document["links"].back()["tenth_more_worth_mbps"] = *link.upgrade_worth;
        }
    }
    return document;
}

}  // namespace

std::string PlanOutput::text(const plan::Plan& plan) const {
    report::Table flows({"flow", "bottleneck", "val", "Mbit/s", "wins above"}, 2);
    for (const plan::Plan::Flow& flow :
         std::span(plan.flows).first(std::min(plan.flows.size(), kMostRows))) {
        const double wins = flow.wins_above.value_or(0);
        flows.add_row({flow.name, flow.bottleneck ? name_of(scenario_, *flow.bottleneck) : "",
                       fmt::format("{:g}", flow.val), report::fixed(flow.rate, 3),
                       std::isinf(wins) ? "never"
                       : wins > 0       ? fmt::format("{:.4g}", wins)
                                        : ""});
    }
    report::Table links({"link", "Mbit/s", "used", "price", ""});
    for (const plan::Plan::Link& link :
         std::span(plan.links).first(std::min(plan.links.size(), kMostRows))) {
        links.add_row({name_of(scenario_, link.hop), fmt::format("{:g}", link.capacity),
                       report::percent(link.load / link.capacity),
                       fmt::format("{:.4g}", link.price), link.bottleneck ? "bottleneck" : ""});
    }
    const std::string proof =
        distributed_
            ? fmt::format(", of at most {:.3f}, after {} rounds", plan.upper_bound, plan.rounds)
        : plan.upper_bound > 0 ? fmt::format(", of at most {:.3f}", plan.upper_bound)
                               : "";
    return fmt::format("Value {:.3f} Mbit/s{}\n\n{}{}{}\n{}{}", plan.value, proof,
                       jobs_text(scenario_, plan), flows.text(), rest_of(plan.flows.size()),
                       links.text(), rest_of(plan.links.size()));
}

std::string PlanOutput::text(const std::vector<plan::Plan>& plans) const {
    std::string all;
    for (const plan::Plan& plan : plans) {
        all +=
            fmt::format("{}From {:g} s: {}", all.empty() ? "" : "\n", plan.at.count(), text(plan));
    }
    return all;
}

std::string PlanOutput::html(const plan::Plan& plan, const std::vector<Run>& simulated) const {
    Json document = to_json(scenario_, plan, distributed_);
    document["scenario"] = scenario_.name;
    document["simulated"] = Json::array();
    for (const Run& run : simulated) {
        document["simulated"].push_back({{"cc", run.cc},
                                         {"queue", run.queue},
                                         {"value_mbps", run.value_mbps},
                                         {"optimum_mbps", run.optimum_mbps}});
    }
    return report::plan_to_html(json_document(std::move(document)));
}

std::string PlanOutput::json(const plan::Plan& plan) const {
    return json_document(to_json(scenario_, plan, distributed_));
}

std::string PlanOutput::json(const std::vector<plan::Plan>& plans) const {
    Json document;
    for (const plan::Plan& plan : plans) {
        document["timeline"].emplace_back(to_json(scenario_, plan, distributed_))["at_s"] =
            plan.at.count();
    }
    return json_document(std::move(document));
}

}  // namespace linmimd::cli
