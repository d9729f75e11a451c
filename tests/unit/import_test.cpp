// SPDX-License-Identifier: GPL-2.0-or-later
#include "topology/import.h"

#include <fmt/core.h>

#include <catch2/catch.hpp>

#include "model/input_error.h"
#include "support/programs.h"
#include "topology/generate.h"
#include "topology/scenario_text.h"

using namespace linmimd;
using namespace linmimd::topology;
using Catch::Contains;

namespace {

Scenario imported(const std::string& network, const std::string& demands = "") {
    Map map =
        import_map(Source({"net", network}),
                   demands.empty() ? std::nullopt : std::optional(Source({"demands", demands})));
    return test::scenario_from(
        scenario_text(add_traffic(map, 10, Seconds(10), 1), map.assumptions));
}

std::string said(const std::string& network, const std::string& demands) {
    Map map = import_map(Source({"net", network}), Source({"demands", demands}));
    add_traffic(map, 10, Seconds(10), 1);
    return join(map.assumptions, "\n");
}

Map gml(const std::string& body) {
    return import_map(Source({"net", "graph [ " + body + " ]"}));
}

}  // namespace

TEST_CASE("every format gives the same capacities and demands") {
    const auto [network, demands] = GENERATE(table<std::string, std::string>({
        {"?SNDlib native format\nNODES (\n x ( 1 50 )\n y ( 2 50 )\n z\n)\nLINKS (\n l ( x y ) "
         "2500 0 0 0 ( )\n"
         " m ( y z ) 0 0 0 0 ( 40 1 80 2 )\n)\nDEMANDS (\n d ( x z ) 1 12.5 UNLIMITED\n)\n",
         ""},
        {R"(<network><meta><unit>GBITPERSEC</unit></meta><networkStructure><nodes><node id="x"/><node id="y"/><node id="z"/></nodes>
            <links><link><source>x</source><target>y</target><preInstalledModule><capacity>2.5</capacity></preInstalledModule></link>
            <link><source>y</source><target>z</target><preInstalledModule><capacity>0.04</capacity></preInstalledModule></link></links>
            </networkStructure><demands><demand><source>x</source><target>z</target><demandValue> 0.0125 </demandValue></demand></demands></network>)",
         ""},
        {R"({"graph": {"demands": {"7": {"9": 12.5, "8": 0}}}, "nodes": [{"id": 7, "name": "x"}, {"id": 8, "name": "y"}, {"id": 9, "name": "z"}],
            "edges": [{"source": 7, "target": 8, "capacity": "2.5Gbps"}, {"source": 8, "target": 9, "bandwidth": 40}]})",
         ""},
        {"NODES 3\nlabel x y\nx 0 0\ny 0 0\nz 0 0\n\nEDGES 3\nlabel src dest weight bw delay\ne 0 "
         "1 1 2500000 9\nf 1 0 1 2500000 9\ng 1 2 1 40000 9\n",
         "DEMANDS 1\nlabel src dest bw\nd 0 2 12500\n"},
        {"Our links;;\nFrom;To;Capacity (Gbit/s)\nx;y;2,5\n;;\ny;z;0,04\n",
         "Source\tDestination\tDemand\nx\tz\t12.5 Mbps\n"},
        {"x,y,2x1.25G\ny,z,40\nz,y,40\n", "x,z,12.5\n"},
    }));
    CAPTURE(network);
    const Scenario scenario = imported(network, demands);
    REQUIRE(scenario.flows.size() == 1);
    CHECK(scenario.node_names(scenario.flows[0]) == std::vector<std::string>{"x", "y", "z"});
    CHECK(scenario.flows[0].maximum.mbps() == Approx(12.5));
    CHECK(scenario.links.at(0).rate.mbps() == Approx(2500));
    CHECK(scenario.links.at(1).rate.mbps() == Approx(40));
}

TEST_CASE("the two directions of a directed graph are one link, and parallel links add up") {
    const std::string body =
        "node [ id 0 lon 0 lat 0 ] node [ id 1 lon 30 lat 0 ] "
        "edge [ source 0 target 1 capacity 400 ] edge [ source 1 target 0 capacity 300 ]";
    CHECK(gml(body).links.at(0).rate.mbps() == 700);
    const Map map = gml("directed 1 " + body);
    CHECK(map.links.at(0).rate.mbps() == 300);
    CHECK(milliseconds(map.links[0].delay) == Approx(16.68).epsilon(0.001));
    CHECK_THAT(join(map.assumptions, " "),
               Contains("directions differ") && Contains("read as Mbit/s"));
}

TEST_CASE("names keep their letters, and a doubtful label is named") {
    const std::string rest =
        R"(" ] node [ id 1 ] edge [ source 0 target 1 LinkLabel "155-622 Mbps" ] ])";
    for (const std::string name : {"Z\xfcrich", "Z&#252;rich", "Z&#xFC;rich", "Z&uuml;rich"}) {
        std::string text = "graph [ node [ id 0 label \"";
        const Map map =
            import_map(Source(decode_text_or_western("net", text.append(name).append(rest))));
        CHECK(map.nodes[0] == "Zürich");
        CHECK_THAT(join(map.assumptions, " "), Contains("'155-622 Mbps' is ambiguous"));
    }
}

TEST_CASE("a file's format is told from its text with plain spaces") {
    CHECK(Source({"net", "NODES\u00a02\n"}).format == Format::kRepetita);
}

TEST_CASE("a stray byte in UTF-8 is named, and not taken for Latin-1") {
    CHECK_THROWS_WITH(decode_text_or_western("net", "Zürich,Köln,1\nx\xff,y,1\n"),
                      Contains("net:2: this is not UTF-8"));
}

TEST_CASE("a name matches itself with its accent apart, and any space parts words") {
    const Scenario scenario = imported(
        "NODES\u00a02\nlabel x y\nZu\u0308rich 0\u00a00\ny 0 0\n"
        "EDGES 1\nlabel src dest weight bw delay\ne 0 1 1\u202f2500 9\n",
        "Z\u00fcrich,y,1\u00a0Mbit/s\n");
    CHECK(scenario.node_names(scenario.flows.at(0)) == std::vector<std::string>{"Zürich", "y"});
    CHECK(scenario.links.at(0).rate.mbps() == 2.5);
}

TEST_CASE("routes follow the weights where every link has one") {
    const Scenario scenario =
        imported("from,to,rate,delay,metric\nx,z,1,1,9\nx,y,1,5,1\ny,z,1,5,1\n", "x,z\n");
    CHECK(scenario.flows.at(0).path.size() == 2);
    CHECK(scenario.flows[0].maximum == Rate{});
}

TEST_CASE("a network or demand that cannot be read is refused, with its place") {
    const auto [network, demands, cause] = GENERATE(table<std::string, std::string, std::string>({
        {"x,y,10\n", "x,y,1\nx,q,1\n", "demands:2: the network has no node 'q'"},
        {"x,y,10\np,q,10\n", "x,q,1\n", "no path"},
        {"x;y;1,500\n", "", "net:1: '1,500' could have a decimal mark"},
        {"# links\nRack #1,y,#N/A\n", "", "net:2: '#N/A' is not one rate"},
        {"x,X,10\n", "", "net:1: 'x' and 'X' differ only in case or spacing"},
        {std::string(1100000, '\n'), "", "longer than the limit of 1048576 lines"},
        {R"({"nodes": [{"id": "ab"}, {"id": "AB"}], "links": [{"source": "ab", "target": "AB"}]})",
         "Ab,AB,1\n", "more than one node could be meant by 'Ab'"},
        {"x,y,fast\n", "", "not one rate"},
        {"from,to,size\nx,y,1\n", "", "no column is called capacity"},
        {"NODES 3\nlabel x y\nx 0 0\n", "", "2 rows short"},
        {"?SNDlib\nNODES (\n x ( 1\n", "", "net:3: the line ends too soon"},
        {R"({"nodes": []})", "", "not node-link JSON"},
    }));
    CHECK_THROWS_WITH(imported(network, demands), Contains(cause));
}

TEST_CASE("names that differ only in case or spacing are one node, and that is said") {
    const auto [usual, odd] = GENERATE(table<std::string, std::string>(
        {{"Lyon", "LYON"}, {"New York", "New  York"}, {"Le Mans", "lemans"}, {"Évry", "éVRY"}}));
    const std::string links = fmt::format("{},y,1\ny,z,1\n{},z,100\n", usual, odd);
    const Scenario scenario = imported(links, usual + ",Z,50\n");
    CHECK(scenario.node_names(scenario.flows.at(0)) == std::vector<std::string>{usual, "z"});
    CHECK_THAT(said(links, usual + ",Z,50\n"),
               Contains(fmt::format("'{}' as '{}'", odd, usual)) && Contains("'Z' as 'z'"));
    CHECK(imported("r 1 12,r 11 2,1\n").nodes.size() == 2);
}

TEST_CASE("whatever is made of an empty cell or an unknown column is said") {
    const auto [network, demands, word] = GENERATE(table<std::string, std::string, std::string>({
        {"x,y,10\n", "x,y,1\ny,x,\n",
         "is left out; write 'unlimited' for a flow with no max: demands:2"},
        {"x,y,10\n", "x,y\n", "every flow is unlimited"},
        {"x,y,10\n", "x,y,1,0.5\ny,x,1,\n", "value is taken as 1, the highest: demands:2"},
        {"x,y,10\ny,z,\n", "x,z,1\n", "no capacity: 'y' to 'z'"},
        {"x,y,10,1\ny,z,10,\n", "x,z,1\n", "no delay: 'y' to 'z'"},
        {"x,y,10,1,5\ny,z,10,1,\n", "x,z,1\n", "no weight is heeded: 'y' to 'z'"},
        {"x,y,10\n", "from,to,demand,priority\nx,y,1,0.2\n", "not used: 'priority'"},
        {"x,y,10\n", "x,y,1,1,f\ny,x,1,1,f\n", "are numbered: 'f#2'"},
    }));
    CHECK_THAT(said(network, demands), Contains(word));
}

TEST_CASE("an empty demand among others is no flow, and an unlimited one can be asked for") {
    const Scenario scenario = imported("x,y,10\n", "x,y,1\ny,x,\ny,x,Unlimited\n");
    REQUIRE(scenario.flows.size() == 2);
    CHECK(scenario.flows[1].maximum == Rate{});
}

TEST_CASE("a name is cut only where a scenario could not hold it, on a whole character") {
    std::string name;
    for (int i = 0; i < 66; ++i) {
        name += "東";
    }
    const std::string links = fmt::format("{0},{0}京1,1\n{0},{0}京2,1\n", name);
    const std::string demands = fmt::format("{0}京1,{0}京2,1,1,{0}\n{0},{0}京2,1\n", name);
    const Scenario scenario = imported(links, demands);
    CHECK(scenario.flows.at(0).name == name);
    CHECK(scenario.nodes == std::vector<std::string>{name + "#1", name, name + "#2"});
    CHECK_THAT(said(links, demands), Contains("names of nodes are cut to 200 bytes") &&
                                         Contains("names of flows are cut"));
}

TEST_CASE("a scenario that plan could not read is refused") {
    const std::string stem(190, 'n');
    std::string links;
    std::string demands;
    for (int i = 0; i < 600; ++i) {
        links += fmt::format("{0}{1},{0}{2},1\n", stem, i, i + 1);
        demands += fmt::format("{0}0,{0}600,1\n", stem);
    }
    CHECK_THROWS_WITH(imported(links, demands), Contains("larger than the limit of 32 MiB"));
}
