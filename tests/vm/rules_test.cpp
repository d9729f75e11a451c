// SPDX-License-Identifier: GPL-2.0-or-later
// Which connections a rule takes and when, and deadlines under a clock that is set.
#include <fmt/core.h>
#include <unistd.h>

#include <catch2/catch.hpp>

#include "model/json.h"
#include "model/text.h"
#include "vm/agent_rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;
using Catch::Contains;

namespace {

// Whether the stream, as it goes on sending, comes to have that value.
bool comes_to(Stream& stream, double val) {
    for (int tries = 0; tries < 100; ++tries) {
        stream.run(200ms, Rate::from_mbps(0.5));
        if (sys::congestion_control(stream.sender) == LINMIMD_CC_NAME &&
            get_val(stream.sender) == val_to_ppm(val)) {
            return true;
        }
    }
    return false;
}

// Puts the guest's clock right at the end of the scope.
class WithClock {
public:
    WithClock() = default;
    WithClock(const WithClock&) = delete;
    WithClock& operator=(const WithClock&) = delete;
    ~WithClock() {
        const Seconds now =
            start_.wall.time_since_epoch() + Moment::now().since_boot - start_.since_boot;
        sh_status(fmt::format("date -s @{:.0f}", now.count()));
    }

    static void set(const std::string& utc) { sh(fmt::format("date -u -s '{}'", utc)); }

private:
    Moment start_ = Moment::now();
};

}  // namespace

TEST_CASE("a new rule takes connections that are open under another algorithm", "[host][rules]") {
    const bool ipv6 = GENERATE(false, true);
    const Rig rig({.ipv6 = ipv6});
    Stream open(rig, "cubic", "cubic");
    open.run(200ms);
    const WithPolicy policy(R"(rule = [
        { src = ["10.0.0.1", "fd00::1"], val = 0.25, max = "2mbit" },
        { src = ["10.0.0.2", "fd00::2"], val = 0.5, select = false }])");
    CHECK(comes_to(open, 0.25));
    CHECK(job_of(open.sender) != 0);
    CHECK(sys::congestion_control(open.receiver) == "cubic");

    Stream fresh(rig, "cubic", "cubic");
    CHECK(comes_to(fresh, 0.25));
    CHECK(job_of(fresh.sender) == job_of(open.sender));
    CHECK(sys::congestion_control(fresh.receiver) == "cubic");
}

TEST_CASE("a rule for a user takes that user's sockets, and no others", "[host][rules]") {
    const Rig rig;
    Stream roots(rig, "cubic", "cubic");
    Stream theirs(rig, "cubic", "cubic");
    REQUIRE(fchown(theirs.sender.get(), 4242, 4242) == 0);
    {
        const WithPolicy policy("rule = [{ user = [4241, 4242], val = 0.25 }]");
        CHECK(comes_to(theirs, 0.25));
        CHECK(sys::congestion_control(roots.sender) == "cubic");
        CHECK(sys::congestion_control(Stream(rig, "cubic", "cubic").sender) == "cubic");
    }
    const WithPolicy policy("rule = [{ user = 4242, val = 0.75 }, { user = 'root', val = 0.5 }]");
    Stream fresh(rig, "cubic", "cubic");
    CHECK(comes_to(fresh, 0.5));
    CHECK(comes_to(theirs, 0.75));
    CHECK(Json::parse(sh("linmimd policy list --json"))["rules"][1]["user"] == "root");
}

TEST_CASE("a rule's hours begin and end for open connections", "[host][rules]") {
    const WithClock clock;
    const Rig rig;
    Stream stream(rig, "cubic", "cubic");
    // The agent is started in another zone than the policy's.
    const WithPolicy policy("rule = [{ port = 1, val = 1 }]");
    WithClock::set("2031-03-29 12:00:00");
    sh(R"(echo 'rule = [{ name = "night", hours = "22:00-06:00", days = "sat", val = 0.25, max = "1mbit" }]' |
          TZ=CET-1CEST,M3.5.0,M10.5.0/3 linmimd policy apply /dev/stdin
          linmimd set --job night --max 2mbit)");
    CHECK(sys::congestion_control(stream.sender) == "cubic");
    CHECK(Json::parse(sh("linmimd policy list --json"))["rules"][0]["in_force"] == false);

    WithClock::set("2031-03-30 03:50:00");
    CHECK(comes_to(stream, 0.25));
    CHECK(job_of(stream.sender) != 0);
    CHECK(Json::parse(sh("linmimd flows --json"))["jobs"].at(0)["max_mbps"] == 2);

    WithClock::set("2031-03-30 03:59:58");
    CHECK(comes_to(stream, 1));
    CHECK(format_local(wall_now()) >= "2031-03-30T04:00:00");
    CHECK(job_of(stream.sender) == 0);
}

TEST_CASE("a flow whose rule has gone does not rise to the value 1", "[host][rules]") {
    const auto [terms, val] =
        GENERATE(table<std::string, double>({{"val = 0.25", 0.25}, {"weight = '1mbit'", 0.1}}));
    const Rig rig;
    std::optional<WithPolicy> policy("[[rule]]\n" + terms);
    Stream stream(rig);
    stream.run(200ms);
    REQUIRE(job_of(stream.sender) != 0);
    policy.reset();
    stream.run(500ms);
    CHECK(comes_to(stream, val));
}

TEST_CASE("a time from now outlasts a step of the clock, which a time of day follows",
          "[host][rules]") {
    const WithClock clock;
    WithClock::set("2031-05-17 12:00:00");
    const auto lines = split(sh(R"sh(
        linmimd run --name span --size 3600MB --deadline 1h -- \
        linmimd run --name time --size 3600MB --deadline 13:00 -- sh -c '
            date -u -s "2031-05-17 14:00:00" >/dev/null
            linmimd flows --json
            linmimd metrics | grep -E "^linmimd_job_missed_deadline.*(span|time)" | sort -t, -k2' 2>/tmp/said)sh"),
                             '\n');
    CHECK_THAT(sh("cat /tmp/said"), Contains("the deadline is Sat 2031-05-17 13:00:00 UTC"));
    const Json jobs = Json::parse(lines.at(0))["jobs"];
    const Json& span = jobs.at(jobs.at(0)["name"] == "span" ? 0 : 1);
    CHECK(span["guarantee_mbps"].get<double>() == Approx(8.4).epsilon(0.05));
    CHECK_THAT(span["deadline"], Catch::StartsWith("2031-05-17T1") && !Contains("T13:"));
    CHECK_THAT(lines.at(1), Contains("name=\"span\"} 0"));
    CHECK_THAT(lines.at(2), Contains("name=\"time\"} 1"));
}
