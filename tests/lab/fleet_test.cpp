// SPDX-License-Identifier: GPL-2.0-or-later
// Hosts and markers of earlier releases beside today's, with their modules built from git.
#include <fmt/core.h>

#include <sstream>

#include "lab/lab.h"

using namespace linmimd;
using namespace linmimd::test;

namespace {

// The first bids in sparse marks, and the second in dense ones with a nearly flat curve.
constexpr const char* kFirstRelease = "f360571";
constexpr const char* kSecondRelease = "428f55e";

// The Mbit/s of an old and a new flow, on 20 Mbit/s with a round trip of 20 ms.
std::pair<double, double> contest(const std::string& queue, bool sparse_marks,
                                  const std::string& seed, const std::string& cheap_module = "",
                                  const std::string& release = kFirstRelease) {
    const std::string modules = BUILD_DIR "/released-" + release + "/";
    sys::run_checked(
        {SOURCE_DIR "/tests/released/build-modules", release, BUILD_DIR "/guest/uml", modules});
    const std::string tests = BUILD_DIR "/tests/vm-tests";
    const sys::Finished guest = lab(
        "shell",
        {"--seed", seed, "--with", modules + "tcp_linold.ko", "--with", modules + "sch_raold.ko",
         "--with", tests, "--", "sh", "-ec",
         fmt::format(
             "insmod tcp_linold.ko; insmod sch_raold.ko\n"
             "echo {:d} >/sys/module/tcp_linmimd/parameters/sparse_marks\n"
             "for name in {}; do echo 250000 >/sys/module/$name/parameters/default_val_ppm; done\n"
             "QUEUE={} CLASSIC_VAL={} vm-tests [contest] >report || cat report; cat rates",
             sparse_marks, cheap_module, queue, release == kFirstRelease ? "sparse" : "1")});
    INFO(guest.out << guest.err);
    std::pair<double, double> rates;
    REQUIRE(std::istringstream(guest.out) >> rates.first >> rates.second);
    fmt::print("{}, sparse_marks={:d}, seed {}: old {:.2f}, new {:.2f}\n", queue, sparse_marks,
               seed, rates.first, rates.second);
    return rates;
}

}  // namespace

TEST_CASE("equal values on an old and a new host stay within a factor of three", "[fleet]") {
    const auto [queue, sparse_marks] = GENERATE(table<std::string, bool>(
        {{"fifo", false}, {"raem", false}, {"raem-bpf", false}, {"raem", true}, {"raold", true}}));
    std::vector<double> factors;
    for (const char* seed : {"1", "2", "3"}) {
        const auto [older, newer] = contest(queue, sparse_marks, seed);
        CHECK(older + newer > 18);
        factors.push_back(std::max(older / newer, newer / older));
    }
    CAPTURE(queue, sparse_marks);
    CHECK(spread_of(factors).median < 3);
    // Sparse marks settle a tie slowly, so one run can stay further apart.
    CHECK(spread_of(factors).max < (sparse_marks ? 4 : 3));
}

TEST_CASE("the dearer flow gets the more, whichever release it is of", "[fleet]") {
    const std::string queue = GENERATE("raem", "raem-bpf");
    const bool old_is_cheap = GENERATE(false, true);
    for (const char* seed : {"1", "2", "3"}) {
        const auto [older, newer] =
            contest(queue, false, seed, old_is_cheap ? "tcp_linold" : "tcp_linmimd");
        CAPTURE(queue, old_is_cheap, seed);
        CHECK(older + newer > 18);
        CHECK((old_is_cheap ? newer / older : older / newer) > 2);
    }
}

TEST_CASE("hosts and markers with dense marks mix with today's, with no setting", "[fleet]") {
    const std::string queue = GENERATE("raem", "raold");
    CAPTURE(queue);
    const auto [older, newer] = contest(queue, false, "1", "", kSecondRelease);
    CHECK(older + newer > 18);
    CHECK(std::max(older / newer, newer / older) < 3);
    CHECK(contest(queue, false, "1", "tcp_linold", kSecondRelease).second > 17);
    CHECK(contest(queue, false, "1", "tcp_linmimd", kSecondRelease).first > 17);
}

TEST_CASE("an old marker is why hosts need sparse_marks", "[fleet]") {
    const auto [older, newer] = contest("raold", false, "1");
    CHECK(newer > 3 * older);
}

TEST_CASE("Reno and linmimd share a marker, and neither starves", "[fleet]") {
    const Scratch scratch;
    const std::string file = scratch.write("mixed.toml", fmt::format(R"(
        duration = "10s"
        warmup = "4s"
        link = [{{ from = "a", to = "b", rate = "50mbit", delay = "20ms", buffer = 165, queue = "raem" }}]
        flow = [{{ name = "ours", path = ["a", "b"], val = 0.5 }},
                {{ name = "reno", path = ["a", "b"], cc = "reno", count = {} }}])",
                                                                     GENERATE(1, 32)));
    for (const Run& run : lab_runs(file, {"--seeds", "3"})) {
        double classic = 0;
        for (std::size_t i = 1; i < run.flows.size(); ++i) {
            classic += run.flows[i].goodput_mbps;
        }
        CHECK(std::min(classic, run.flows[0].goodput_mbps) > 0.05 * 47.8);
        CHECK(classic + run.flows[0].goodput_mbps > 0.95 * 47.8);
    }
}
