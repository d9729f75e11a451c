// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/job.h"

#include <algorithm>

#include "model/input_error.h"
#include "model/json.h"

template <>
struct nlohmann::adl_serializer<linmimd::Seconds> {
    static void to_json(json& value, linmimd::Seconds time) { value = time.count(); }
    static void from_json(const json& value, linmimd::Seconds& time) {
        time = linmimd::Seconds(value.get<double>());
    }
};

template <typename T>
struct nlohmann::adl_serializer<std::optional<T>> {
    static void to_json(json& value, const std::optional<T>& maybe) {
        value = maybe ? json(*maybe) : json();
    }
    static void from_json(const json& value, std::optional<T>& maybe) {
        maybe = value.is_null() ? std::nullopt : std::optional(value.get<T>());
    }
};

namespace linmimd {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Sizes::Point, bytes, share)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Sizes, points)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Workload, sizes, load, connections, pause)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Ramp, from, to, chance)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Rate, bits_per_second)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Step, at, rate)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(RouteChange, at, delay)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WrongClock, node, ahead)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Link, from, to, rate, delay, buffer, loss, queue, steps, traced,
                                   police, reorder, own, ramp, route_changes, managed, jitter)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Flow, name, path, val, start, stop, cc, receiver_cc, size, udp,
                                   maximum, workload, job, spread)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(JobSpec, name, minimum, maximum, weight)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Scenario, name, duration, warmup, spacing, ipv6, offloads,
                                   delayed_acks, nodes, links, flows, jobs, clocks)

namespace lab {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Job, scenario, parameters, seed, engine)

void check_engine_suits(const Scenario& scenario, Engine engine) {
    if (engine == Engine::kQemu && !scenario.clocks.empty()) {
        throw InputError(
            "a node's clock needs --engine uml, and so the module: under QEMU all nodes share one "
            "clock");
    }
}

std::string peer_of(const std::string& parameter) {
    const std::size_t dot = parameter.find('.');
    return dot == std::string::npos ? "" : parse_cc_name(parameter.substr(0, dot));
}

double chunk_bytes(const Scenario& scenario, const Flow& flow) {
    constexpr double kLeast = 128U << 10U;
    constexpr double kMostOfAll = 32U << 20U;
    constexpr Seconds kWorth(0.25);
    double most =
        std::min<double>(kLargestChunk, kMostOfAll / static_cast<double>(scenario.flows.size()));
    for (const Hop hop : flow.path) {
        most = std::min(most, scenario.peak_rate(hop).bytes_per_second() * kWorth.count());
    }
    return std::max(most, kLeast);
}

std::string job_to_json(const Job& job) {
    return json_document(job);
}

Job parse_job(const std::string& json) {
    return Json::parse(json).get<Job>();
}

}  // namespace lab
}  // namespace linmimd
