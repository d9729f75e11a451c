// SPDX-License-Identifier: GPL-2.0-or-later
// Process 1 of the guest. It measures a scenario, or prepares the way for a shell.
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/random.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <thread>

#include "lab/guest/algorithms.h"
#include "lab/guest/boot.h"
#include "lab/guest/limits.h"
#include "lab/guest/measurement.h"
#include "lab/job.h"
#include "model/input_error.h"
#include "model/result_json.h"
#include "sys/error.h"
#include "sys/files.h"

namespace linmimd::lab {
namespace {

namespace fs = std::filesystem;

// Waits for a round time and renews the random numbers, which in UML follow from the seed and the
// time alone. Then whatever the guest did before has no effect on the result.
void deal_afresh() {
    using namespace std::chrono;
    std::this_thread::sleep_until(ceil<seconds>(steady_clock::now()));
    sys::check(ioctl(sys::Fd::open("/dev/urandom", O_RDONLY).get(), RNDRESEEDCRNG),
               "RNDRESEEDCRNG");
}

[[noreturn]] void run_job(const Job& job) {
    const rlimit descriptors{65536, 65536};
    sys::check(setrlimit(RLIMIT_NOFILE, &descriptors), "setrlimit");
    sys::check(prctl(PR_SET_TIMERSLACK, 1), "prctl");
    lift_kernel_limits();
    deal_afresh();
    const Network network(job.scenario, job.engine);
    const Sender sender = load_sender();
    if (sender == Sender::kBpf) {
        require_hooks(network);
    }
    const Parameters parameters = set_parameters(sender, job.parameters);
    deal_afresh();
    Results results;
    results.runs.push_back(measure(network, job.seed, [](Seconds time) {
        fmt::print("{}{:g}\n", kProgressPrefix, time.count());
        std::fflush(stdout);
    }));
    results.runs[0].sender = sender_name(sender);
    results.runs[0].parameters = parameters;
    fmt::print("{}", results_to_json(results));
    power_off(0);
}

// For `shell --scenario`: the network stays, and /root/flows says where its flows would run.
void leave_network(const Job& job) {
    lift_kernel_limits();
    // It is never destroyed, since this process goes on as the shell.
    static const Network network(job.scenario, job.engine);
    network.add_side_door();
    std::string lines;
    for (const Flow& flow : job.scenario.flows) {
        const Network::End from = network.sender(flow);
        const Network::End to = network.receiver(flow);
        lines += fmt::format("{} {} {} {} {:g}\n", from.netns, from.address.host(), to.netns,
                             to.address.host(), flow.val);
    }
    fs::create_directory("/root");
    sys::replace_file("/root/flows", lines);
}

[[noreturn]] void run() {
    boot();
    if (fs::exists("/job.json")) {
        use_job_ports();
        run_job(parse_job(sys::read_file("/job.json")));
    }
    if (fs::exists("/network.json")) {
        leave_network(parse_job(sys::read_file("/network.json")));
    }
    load_sender();
    execl("/guest-init", "/guest-init", nullptr);
    sys::throw_errno("cannot run /guest-init");
}

}  // namespace
}  // namespace linmimd::lab

int main(int /*argc*/, char** argv) {
    // It changes sysctls and loads modules, which it must never do on a real machine.
    if (getpid() != 1 || std::string_view(argv[0]) != "/init") {
        std::fputs("linmimd-guest runs only inside the VM of linmimd-lab\n", stderr);
        return 2;
    }
    try {
        linmimd::lab::run();
    } catch (const std::exception& error) {
        std::fprintf(stderr, "%s\n", error.what());
        linmimd::lab::power_off(dynamic_cast<const linmimd::InputError*>(&error) != nullptr ? 2
                                                                                            : 1);
    }
}
