// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "bench/tables.h"

// The benchmarks of the tools. Each runs afresh, and gives the tables for its tool's page.
namespace linmimd::bench {

struct Context {
    const std::vector<Case>& suite;
    const Store& store;
    unsigned jobs;
};

std::string cap_table(const std::string& kernel);
std::string cost_tables(const std::string& kernel);
std::string probe_tables(const Context& context);
// It also draws a chart, unless that path is empty.
std::string job_tables(const Context& context, const std::filesystem::path& picture);
std::string team_table();
std::string plan_tables();
std::string cast_tables(const Context& context);
std::string code_table();
std::string sim_tables(const Context& context);

}  // namespace linmimd::bench
