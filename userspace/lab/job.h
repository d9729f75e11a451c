// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "lab/engine.h"
#include "model/scenario.h"

namespace linmimd::lab {

// What the host asks of one guest. Every flow's cc and start and every link's queue is settled by
// now.
//
// The guest answers in lines: kProgressPrefix and the seconds done, now and then, and at the end
// a result document with one run that has only its measurements filled in.
struct Job {
    Scenario scenario;
    std::map<std::string, std::string> parameters;
    std::uint64_t seed = 1;
    Engine engine = Engine::kQemu;
};

// Throws InputError if the scenario has what only the other engine can show.
void check_engine_suits(const Scenario& scenario, Engine engine);

// The congestion control of a parameter named CC.NAME, or nothing for one of linmimd's.
std::string peer_of(const std::string& parameter);

constexpr std::string_view kProgressPrefix = "progress ";

// How much a flow writes or reads at a time. System calls are what costs UML time.
double chunk_bytes(const Scenario& scenario, const Flow& flow);
constexpr std::size_t kLargestChunk = 4U << 20U;

std::string job_to_json(const Job& job);
Job parse_job(const std::string& json);

}  // namespace linmimd::lab
