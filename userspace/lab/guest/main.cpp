// SPDX-License-Identifier: GPL-2.0-or-later
// Runs one job inside the guest. The host starts it; people do not.
#include <fmt/core.h>
#include <sys/resource.h>

#include "lab/guest/measurement.h"
#include "lab/job.h"
#include "model/input_error.h"
#include "model/result_json.h"
#include "sys/error.h"
#include "sys/files.h"

namespace linmimd::lab {
namespace {

namespace fs = std::filesystem;

// Sets the job's module parameters, and returns all of them.
std::map<std::string, std::string> set_parameters(const Job& job) {
    const fs::path folder = "/sys/module/tcp_linmimd/parameters";
    for (const auto& [name, value] : job.parameters) {
        try {
            sys::write_setting(folder / name, value + "\n");
        } catch (const std::system_error&) {
            throw InputError(fmt::format("the module refuses {} for {}; modinfo gives its range",
                                         quote(value), name));
        }
    }
    return sys::read_settings(folder);
}

void run_job(const Job& job) {
    const rlimit descriptors{65536, 65536};
    sys::check(setrlimit(RLIMIT_NOFILE, &descriptors), "setrlimit");
    const auto parameters = set_parameters(job);
    const Network network(job.scenario);
    Results results;
    results.runs.push_back(measure(network, job.seed, [](Seconds time) {
        fmt::print("{}{:.1f}\n", kProgressPrefix, time.count());
        std::fflush(stdout);
    }));
    results.runs[0].parameters = parameters;
    fmt::print("{}", results_to_json(results));
}

// For `shell --scenario`: the network stays, and /root/flows says where its flows would run.
[[noreturn]] void leave_network(const Job& job) {
    const Network network(job.scenario);
    network.add_side_door();
    std::string lines;
    for (const Flow& flow : job.scenario.flows) {
        const Network::End from = network.sender(flow);
        const Network::End to = network.receiver(flow);
        lines += fmt::format("{} {} {} {} {:g}\n", from.netns, from.address.host(), to.netns,
                             to.address.host(), flow.val);
    }
    sys::replace_file("/root/flows", lines);
    std::_Exit(0);
}

}  // namespace
}  // namespace linmimd::lab

int main(int argc, char** argv) {
    using namespace linmimd;
    try {
        // It changes sysctls and deletes namespaces, which it must never do on a real machine.
        const std::string_view file = argc == 2 ? argv[1] : "";
        if (file == "/network.json") {
            lab::leave_network(lab::parse_job(sys::read_file(file)));
        }
        if (file != "/job.json") {
            throw InputError("linmimd-guest runs only inside the VM of linmimd-lab");
        }
        lab::run_job(lab::parse_job(sys::read_file(argv[1])));
        return 0;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "%s\n", error.what());
        return dynamic_cast<const InputError*>(&error) != nullptr ? 2 : 1;
    }
}
