// SPDX-License-Identifier: GPL-2.0-or-later
// The pages, in a real browser.
#include <catch2/catch.hpp>

#include "model/json.h"
#include "support/programs.h"
#include "sys/files.h"

using namespace linmimd;
using namespace linmimd::test;
using Catch::Contains;

namespace {

// Makes the page with this command, runs the body of a function in it, and gives what that returns.
Json in_browser(std::vector<std::string> command, const std::string& body) {
    const Scratch scratch;
    command.insert(command.begin(), built("linmimd-lab"));
    command.insert(command.end(), {"--html", scratch.path("made.html")});
    sys::run_checked(command);
    const std::string page =
        scratch.write("page.html", sys::read_file(scratch.path("made.html")) + R"(<script>
        const all = (selector) => [...document.querySelectorAll(selector)];
        const column = (id, n) => all(`#${id} tbody tr`).map((row) => row.cells[n].textContent);
        const set = (field, value, event) => { field.value = value; field.dispatchEvent(new Event(event)); };
        document.documentElement.textContent = JSON.stringify((() => {)" +
                                       body + "})());</script>");
    // The sandbox does not start as root. The page is our own, and no name can be looked up.
    const std::string dom = sys::run_checked(
        {"timeout", "200", "chromium", "--headless", "--no-sandbox", "--disable-gpu",
         "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
         "--user-data-dir=" + scratch.path("profile"), "--dump-dom", "file://" + page});
    return Json::parse(dom.substr(dom.find('{'), dom.rfind('}') + 1 - dom.find('{')));
}

}  // namespace

TEST_CASE("a page of 200 flows can be sorted, filtered and grouped", "[page]") {
    const Scratch scratch;
    const std::string file =
        scratch.write("net.toml", sys::run_checked({built("linmimd-lab"), "generate", "--nodes",
                                                    "70", "--flows", "200", "--duration", "4s"}));
    const Json seen = in_browser({"sim", file}, R"(
        const seen = { setting: all("#setting")[0].textContent, rows: column("flows", 0).length, charts: all("#rates canvas").length };
        all("#flows th button")[4].click();
        seen.sorted = column("flows", 4).map(Number);
        set(all("#flows select")[0], "value", "change");
        seen.groups = column("flows", 0).length;
        set(all("#flows select")[0], "", "change");
        set(all("#flows input")[0], "F19", "input");
        seen.filtered = column("flows", 0).length;
        return seen;)");
    CHECK_THAT(seen["setting"], Contains("Simulated") && !Contains("Measured"));
    CHECK(seen["rows"] == 25);
    CHECK(seen["charts"] > 0);
    CHECK(std::ranges::is_sorted(seen["sorted"].get<std::vector<double>>(), std::greater()));
    CHECK(seen["groups"] == 10);
    CHECK(seen["filtered"] == 11);
}

TEST_CASE("names stay text and keep their order, and each adversary has its own optimum",
          "[page]") {
    const Scratch scratch;
    const std::string file = scratch.write("net.toml", R"(duration = "10s"
        link = [{ from = "חיפה", to = "אילת", rate = "20mbit", delay = "10ms", buffer = 33 }]
        flow = [{ name = "</script><img src=x>", path = ["חיפה", "אילת"] }])");
    const Json seen = in_browser({"sim", file, "--adversary", "two-sided", "--cc", "alg,reno"}, R"(
        const text = all("#flows tbody td")[1].firstChild;
        const left = (name) => {
            const range = new Range();
            range.setStart(text, text.data.indexOf(name));
            range.setEnd(text, text.data.indexOf(name) + name.length);
            return range.getBoundingClientRect().left;
        };
        return { ordered: left("חיפה") < left("אילת"), images: all("img").length, charts: all("#rates h3").length,
                 optimums: [column("flows", 3), column("flows", 4)] };)");
    CHECK(seen["ordered"] == true);
    CHECK(seen["images"] == 0);
    CHECK(seen["charts"] == 2);
    CHECK(seen["optimums"][0] != seen["optimums"][1]);
}

TEST_CASE("a plan's page gives the gain, the prices and the curves", "[page]") {
    const std::string method = GENERATE("exact", "distributed");
    const Json seen =
        in_browser({"plan", scenario_path("weighted-parking-lot"), "--method", method}, R"(
        return { shares: column("choices", 2).map(parseFloat), worth: column("links", 3), curves: all("#curve canvas").length };)");
    REQUIRE(seen["shares"].size() == 4);
    CHECK(seen["shares"][0] < 70);
    CHECK(seen["shares"][2] > 95);
    CHECK(seen["worth"].size() == 2);
    CHECK((seen["worth"][0].get<std::string>().empty()) == (method == "distributed"));
    CHECK((seen["curves"] > 0) == (method == "distributed"));
}

TEST_CASE("a plan opens with who goes short, and offers no value above 1", "[page]") {
    const Scratch scratch;
    const std::string file = scratch.write("net.toml", R"(duration = "2s"
        link = [{ from = "a", to = "b", rate = "1gbit", delay = "10ms", buffer = 100 },
                { from = "b", to = "c", rate = "1gbit", delay = "10ms", buffer = 100 }]
        flow = [{ name = "replica", path = ["a", "b"], val = 0.9, max = "7310mbit" },
                { name = "archive", path = ["a", "b"], val = 0.2, max = "1230mbit" },
                { name = "long", path = ["a", "b", "c"], max = "10mbit" },
                { name = "rest", path = ["b", "c"], val = 0.5 }])");
    const Json seen = in_browser({"plan", file}, R"(
        return { summary: all("#summary")[0].textContent, missing: column("short", 4), advice: column("flows", 4) };)");
    CHECK(seen["summary"] ==
          "Demand is 8550.000 Mbit/s, and 1 of the flows have no limit; 2000.000 is carried, and "
          "7550.000 is missing. Flows that go short: 3 of 4, and 2 of those get nothing.");
    CHECK(seen["missing"] == Json::array({"6310.00", "1230.00", "10.00"}));
    CHECK(seen["advice"] == Json::array({"", "0.9", "needs a min", ""}));
}

TEST_CASE("transfers get a chart and a table, with those that did not finish", "[page]") {
    const Scratch scratch;
    const std::string file = scratch.write("runs.json", R"({"version": 1, "runs": [{"cc": "cubic",
        "flows": [{"name": "f", "unfinished": 7}], "transfers": [
        {"count": 20, "unfinished": 7, "slowdown": {"mean": 2, "p99": 16}},
        {"most_bytes": 1e6, "count": 5, "slowdown": {"mean": 4, "p99": 4}}]}]})");
    const Json seen = in_browser({"report", file}, R"(
        return { names: column("transfers", 0), unfinished: column("transfers", 3), flow: column("flows", 4)[0],
                 bars: all("#slowdowns rect").map((bar) => Math.round(bar.getAttribute("width"))) };)");
    CHECK(seen["names"] == Json::array({"all", "to 1 MB"}));
    CHECK(seen["unfinished"] == Json::array({"7", "0"}));
    CHECK(seen["flow"] == "0.00, 7 unfinished");
    CHECK(seen["bars"] == Json::array({106, 211, 211, 106}));
}

TEST_CASE("a page shows a dash for each figure that would mean nothing", "[page]") {
    const auto [scenario, model, dashes] =
        GENERATE(table<std::string, std::string, std::string>({{"weights", "fluid", "1 2 6"},
                                                               {"replies", "fluid", "2 6"},
                                                               {"parking-lot", "paper", "4 5"}}));
    const Json seen = in_browser({"sim", scenario_path(scenario), "--model", model}, R"(
        return { dashes: [1, 2, 3, 4, 5, 6].filter((n) => column("summary", n)[0] === "–").join(" "),
                 text: all("td, p").map((cell) => cell.textContent).join(" "), nodes: all("#network circle").length };)");
    CHECK(seen["dashes"] == dashes);
    CHECK_THAT(seen["text"], !Contains("NaN") && !Contains("null") && !Contains("undefined"));
    // The network is drawn last.
    CHECK(seen["nodes"] > 1);
}
