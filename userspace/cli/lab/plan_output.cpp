// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/lab/plan_output.h"

#include <fmt/core.h>

#include <cmath>

#include "model/json.h"
#include "model/text.h"
#include "plan/unmet.h"
#include "report/page.h"
#include "report/table.h"

namespace linmimd::cli {
namespace {

constexpr std::size_t kMostRows = 200;

std::string name_of(const Scenario& scenario, Hop hop) {
    return scenario.nodes[scenario.tail(hop)] + " → " + scenario.nodes[scenario.head(hop)];
}

std::string rest_of(std::size_t rows, std::size_t shown = kMostRows) {
    return rows > shown ? fmt::format("and {} more; --json has all\n", rows - shown) : "";
}

std::string unmet_summary(const plan::Plan& plan, const plan::Unmet& unmet) {
    const std::string totals =
        unmet.demand == 0
            ? fmt::format("No flow states a demand; {:.3f} Mbit/s is carried.", unmet.carried)
            : fmt::format("Demand is {:.3f} Mbit/s{}; {:.3f} is carried, and {:.3f} is missing.",
                          unmet.demand,
                          unmet.unlimited > 0
                              ? fmt::format(", and {} of the flows have no limit", unmet.unlimited)
                              : "",
                          unmet.carried, unmet.missing);
    return totals +
           (unmet.flows.empty()
                ? " No flow goes short."
                : fmt::format(" Flows that go short: {} of {}, and {} of those get nothing.",
                              unmet.flows.size(), plan.flows.size(), unmet.starved));
}

std::string unmet_text(const Scenario& scenario, const plan::Unmet& unmet) {
    constexpr std::size_t kMostNamed = 10;
    report::Table table({"goes short", "at", "demand", "Mbit/s", "missing"}, 2);
    for (const plan::Plan::Flow* flow :
         std::span(unmet.flows).first(std::min(unmet.flows.size(), kMostNamed))) {
        const bool limited = flow->wanted > 0;
        table.add_row({flow->name, flow->bottleneck ? name_of(scenario, *flow->bottleneck) : "",
                       limited ? report::fixed(flow->wanted, 3) : "-", report::fixed(flow->rate, 3),
                       limited ? report::fixed(plan::missing_of(*flow), 3) : "-"});
    }
    return unmet.flows.empty() ? "" : table.text() + rest_of(unmet.flows.size(), kMostNamed) + "\n";
}

// No value is above 1.
std::string winning_advice(const plan::Plan::Flow& flow) {
    const double wins = flow.wins_above.value_or(0);
    return std::isinf(wins)  ? "never"
           : wins > 1 - 1e-4 ? "needs a min"
           : wins > 0        ? fmt::format("{:.4g}", wins)
                             : "";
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
    const plan::Unmet unmet(plan);
    Json document{{"value_mbps", plan.value},
                  {"demand_mbps", unmet.demand},
                  {"carried_mbps", unmet.carried},
                  {"missing_mbps", unmet.missing},
                  {"flows_short", unmet.flows.size()},
                  {"flows_with_nothing", unmet.starved},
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
             {"demand_mbps", flow.wanted > 0 ? Json(flow.wanted) : Json()},
             {"missing_mbps", plan::missing_of(flow)},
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
        flows.add_row({flow.name, flow.bottleneck ? name_of(scenario_, *flow.bottleneck) : "",
                       fmt::format("{:g}", flow.val), report::fixed(flow.rate, 3),
                       winning_advice(flow)});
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
    const plan::Unmet unmet(plan);
    return fmt::format("{}\nValue {:.3f} Mbit/s{}\n\n{}{}{}{}\n{}{}", unmet_summary(plan, unmet),
                       plan.value, proof, unmet_text(scenario_, unmet), jobs_text(scenario_, plan),
                       flows.text(), rest_of(plan.flows.size()), links.text(),
                       rest_of(plan.links.size()));
}

std::string PlanOutput::text(const std::vector<plan::Plan>& plans) const {
    std::string all;
    for (const plan::Plan& plan : plans) {
        all +=
            fmt::format("{}From {:g} s: {}", all.empty() ? "" : "\n", plan.at.count(), text(plan));
    }
    return all;
}

std::string PlanOutput::html(const plan::Plan& plan, const sim::Forecast& forecast) const {
    const plan::Unmet unmet(plan);
    Json document = to_json(scenario_, plan, distributed_);
    document["scenario"] = scenario_.name;
    document["summary"] = unmet_summary(plan, unmet);
    document["short"] = Json::array();
    for (const plan::Plan::Flow* flow : unmet.flows) {
        document["short"].push_back(flow - plan.flows.data());
    }
    for (std::size_t i = 0; i < plan.flows.size(); ++i) {
        document["flows"][i]["advice"] = winning_advice(plan.flows[i]);
    }
    document["sketched_s"] = forecast.sketched.count();
    document["simulated"] = Json::array();
    for (const sim::Forecast::Outcome& outcome : forecast.outcomes) {
        document["simulated"].push_back({{"cc", outcome.setup.first},
                                         {"queue", outcome.setup.second},
                                         {"value_mbps", outcome.value_mbps},
                                         {"fraction_of_optimum", outcome.fraction_of_optimum},
                                         {"optimum_mbps", forecast.optimum_mbps}});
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
