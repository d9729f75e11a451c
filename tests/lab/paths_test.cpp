// SPDX-License-Identifier: GPL-2.0-or-later
// Paths as they are: jitter, routes that change, others' links, wrong clocks and spread starts.
#include <fmt/core.h>

#include "lab/lab.h"

using namespace linmimd;
using namespace linmimd::test;

namespace {

std::vector<Run> runs_of(const std::string& scenario, const sys::Argv& options) {
    const Scratch scratch;
    return lab_runs(scratch.write("paths.toml", scenario), options);
}

// By how many points `series` comes before `other`: the shift at which they differ least.
int lead_of(const std::vector<double>& series, const std::vector<double>& other, int most) {
    std::map<double, int> shifts;
    for (int shift = -most; shift <= most; ++shift) {
        double squares = 0;
        for (auto i = std::ssize(series) / 4; i < std::ssize(series) - most; ++i) {
            squares += std::pow(series.at(i) - other.at(i + shift), 2);
        }
        shifts[squares] = shift;
    }
    return shifts.begin()->second;
}

}  // namespace

TEST_CASE("jitter holds packets for up to its time, and keeps their order", "[paths]") {
    const Run run = runs_of(fmt::format(R"(
        duration = "10s"
        link = [{{ from = "a", to = "b", rate = "100mbit", delay = "5ms", buffer = 100, jitter = "4ms", own = {} }},
                {{ from = "a", to = "c", rate = "10mbit", delay = "5ms", buffer = 100, jitter = "4ms" }}]
        flow = [{{ name = "replies", path = ["a", "b"], size = "100B", pause = "10ms" }},
                {{ name = "bulk", path = ["a", "c"], max = "9mbit" }}])",
                                        GENERATE(false, true)),
                            {"--cc", "reno"})[0];
    const TransferGroup& replies = run.transfers.at(0);
    CHECK(replies.completion_ms.mean == Approx(12).margin(0.3));
    CHECK(replies.completion_ms.p99 == Approx(13.9).margin(0.2));
    CHECK(replies.slowdown.mean == Approx(1).margin(0.03));
    CHECK(run.flows[1].goodput_mbps > 8);
    CHECK(run.flows[1].retransmitted_segments == 0);
}

TEST_CASE("a route grows and shrinks, and the rate and the queue stay", "[paths]") {
    const Run run = runs_of(fmt::format(R"(
        duration = "4s"
        link = [{{ from = "a", to = "b", rate = "8mbit", delay = "5ms", buffer = 100, own = {}, steps = [
                   {{ at = "1s", delay = "25ms" }}, {{ at = "2s", delay = "2ms", rate = "4mbit" }}] }}]
        flow = [{{ name = "f", path = ["a", "b"], size = "1kB", start = "500ms", count = 3, every = "1s" }},
                {{ name = "long", path = ["a", "b"], size = "100kB", start = "3s" }}])",
                                        GENERATE(false, true)),
                            {"--cc", "cubic"})[0];
    // An own link has all its delay on the way back, so there the last half round trip is free.
    const double trips = run.flows[1].completion_s / 0.05;
    CHECK((trips == Approx(1.5).margin(0.02) || trips == Approx(1).margin(0.02)));
    CHECK(run.flows[0].completion_s == Approx(trips * 0.01).margin(0.001));
    CHECK(run.flows[2].completion_s == Approx(trips * 0.004).margin(0.001));
    CHECK(run.flows[3].completion_s == Approx(0.215).margin(0.01));
    CHECK(run.transfers.at(0).slowdown.p99 < 1.05);
}

TEST_CASE("a link that is not managed keeps its queue", "[paths]") {
    const auto runs = runs_of(R"(
        duration = "3s"
        warmup = "2s"
        link = [{ from = "a", to = "ours", rate = "10mbit", delay = "5ms", buffer = 100 },
                { from = "a", to = "theirs", rate = "10mbit", delay = "5ms", buffer = 100, managed = false }]
        flow = [{ name = "ours", path = ["a", "ours"] }, { name = "theirs", path = ["a", "theirs"] }])",
                              {"--cc", "cubic+raem,reno", "--queue", "raem"});
    for (const Run& run : runs) {
        CHECK(run.queue == "fifo+raem");
        CHECK(run.links.at(0).queue_delay_ms.mean < 10);
        CHECK(run.links.at(1).queue_delay_ms.mean > 30);
    }
}

TEST_CASE("transfers and the optimum count from the drawn starts", "[paths]") {
    const auto runs = runs_of(R"(
        duration = "4s"
        link = [{ from = "a", to = "b", rate = "10mbit", delay = "5ms", buffer = 20 },
                { from = "a", to = "c", rate = "1gbit", delay = "5ms", buffer = 20 }]
        flow = [{ name = "late", path = ["a", "b"], spread = "3s" },
                { name = "short", path = ["a", "c"], size = "1kB", spread = "3s" },
                { name = "plain", path = ["a", "c"], size = "1kB" }])",
                              {"--cc", "cubic,reno", "--seeds", "2"});
    CHECK(runs[0].flows[0].start_s != runs[1].flows[0].start_s);
    CHECK(runs[0].flows[0].start_s == runs[2].flows[0].start_s);
    for (const Run& run : runs) {
        const FlowResult& late = run.flows[0];
        const auto first = std::ranges::find_if(late.series_mbps, [](double x) { return x > 0; });
        CHECK(0.1 * static_cast<double>(first - late.series_mbps.begin()) ==
              Approx(late.start_s).margin(0.1));
        CHECK(late.goodput_mbps == Approx(late.optimum_mbps).epsilon(0.06));
        CHECK(run.flows[1].completion_s == Approx(0.015).margin(0.001));
        CHECK((run.flows[2].start_s > 0 && run.flows[2].start_s < 0.01));
    }
}

// Senders that price delay ease off together, by the wall clock, and their queues then drain.
TEST_CASE("a node's clock moves the moments at which its senders ease off", "[paths]") {
    const Scratch scratch;
    std::string text = R"(duration = "16s"
        interval = "20ms"
        node = [{ name = "ahead", clock = "300ms" }, { name = "behind", clock = "-200ms" },
                { name = "z", clock = "1h" }])";
    for (const char* node : {"right", "ahead", "behind"}) {
        text += fmt::format(
            "\n[[link]]\nfrom = '{0}'\nto = 'z'\nrate = '20mbit'\ndelay = '5ms'\nbuffer = 200"
            "\n[[flow]]\nname = '{0}'\npath = ['{0}', 'z']",
            node);
    }
    const std::string file = scratch.write("clocks.toml", text);
    const Run run = lab_runs(file, {"--set", "delay_target_us=10000"}).at(0);
    const auto queue = [&](std::size_t link) { return run.links.at(link).series_queue_delay_ms; };
    CHECK(lead_of(queue(1), queue(0), 25) == Approx(15).margin(1));
    CHECK(lead_of(queue(2), queue(0), 25) == Approx(-10).margin(1));

    for (const sys::Finished& refused :
         {lab("run", {file}, "6.1"), lab("shell", {"--scenario", file, "--", "true"}, "6.1")}) {
        CHECK(refused.status == 2);
        CHECK_THAT(refused.err, Catch::Contains("clock needs --engine uml"));
    }
}
