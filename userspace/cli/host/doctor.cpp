// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/doctor.h"

#include <fmt/core.h>

#include "cli/host/commands.h"
#include "cli/input.h"
#include "model/json.h"
#include "report/table.h"

namespace linmimd::cli {
namespace {

struct DoctorArguments {
    Rate rate = Rate::from_mbps(1000);
    Seconds round_trip{0.02};
    bool json = false;
};

int doctor(const DoctorArguments& arguments) {
    using enum host::Finding::Level;
    report::Table table({"", "check", "finding"}, 3);
    Json list = Json::array();
    bool failed = false;
    for (const host::Finding& finding : host::examine_host(arguments.rate, arguments.round_trip)) {
        const char* status = finding.level == kOk        ? "ok"
                             : finding.level == kWarning ? "warning"
                                                         : "failure";
        failed = failed || finding.level == kFailure;
        table.add_row({status, finding.topic, finding.detail});
        if (!finding.remedy.empty()) {
            table.add_row({"", "", "mend with: " + finding.remedy});
        }
        list.push_back({{"check", finding.topic},
                        {"status", status},
                        {"detail", finding.detail},
                        {"remedy", finding.remedy}});
    }
    fmt::print("{}", arguments.json ? json_document({{"checks", list}}) : table.text());
    return failed ? 1 : 0;
}

}  // namespace

Command doctor_command() {
    const auto a = std::make_shared<DoctorArguments>();
    return {"doctor",
            "Check this machine, and say how to mend what is wrong",
            {{"--rate", "RATE", "The fastest flow that the buffers must allow (default 1gbit)",
              into(a->rate, parse_rate)},
             {"--rtt", "TIME", "Its round trip (default 20ms)", into(a->round_trip, parse_time)},
             json_flag(a->json)},
            [a] { return doctor(*a); }};
}

}  // namespace linmimd::cli
