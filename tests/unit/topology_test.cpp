// SPDX-License-Identifier: GPL-2.0-or-later
#include <catch2/catch.hpp>

#include "model/input_error.h"
#include "support/programs.h"
#include "topology/generate.h"
#include "topology/import.h"
#include "topology/label.h"
#include "topology/scenario_text.h"

using namespace linmimd;
using Catch::Contains;

namespace {

// Two nodes of one name a degree apart on the equator, joined twice, and a third with no place.
const std::string kGml = R"(graph [
  node [ id 0 label "A" Latitude 0 Longitude 0 ]
  node [ id 1 label "A" Latitude 0 Longitude 1 ]
  node [ id 7 label "&quot;C\" ]
  edge [ source 0 target 1 LinkSpeedRaw 1000000000.0 ]
  edge [ source 1 target 0 LinkLabel "1 Gbps" ]
  edge [ source 1 target 7 LinkLabel "Fibre" ]
])";

const std::string kGraphMl = R"(<?xml version="1.0" encoding="utf-16"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="n" for="node" attr.name="label" attr.type="string"/>
<key id="y" for="node" attr.name="Latitude" attr.type="double"/>
<key id="x" for="node" attr.name="Longitude" attr.type="double"/>
<key id="r" for="edge" attr.name="LinkSpeedRaw" attr.type="double"/>
<key id="l" for="edge" attr.name="LinkLabel" attr.type="string"/>
<graph edgedefault="undirected">
<node id="0"><data key="n">A</data><data key="y">0</data><data key="x">0</data></node>
<node id="1"><data key="n">A</data><data key="y">0</data><data key="x">1</data></node>
<node id="7"><data key="n">"C\</data></node>
<edge source="0" target="1"><data key="r">1e9</data></edge>
<edge source="1" target="0"><data key="l">1 Gbps</data></edge>
<edge source="1" target="7"><data key="l">Fibre</data></edge>
</graph></graphml>)";

}  // namespace

TEST_CASE("a topology becomes a scenario, and says what was assumed") {
    topology::Map map = topology::import_map(
        topology::Source({"net.gml", GENERATE(as<std::string>(), kGml, kGraphMl)}));
    CHECK(map.nodes == std::vector<std::string>{"A", "A#1", "\"C\\"});
    REQUIRE(map.links.size() == 2);
    CHECK(milliseconds(map.links[0].delay) == Approx(0.556).epsilon(0.01));
    topology::scale_rates(map, Rate::from_mbps(20));
    CHECK(map.links[0].rate.mbps() == 20);
    CHECK(map.links[1].rate.mbps() == 10);

    const Scenario made = topology::add_traffic(map, 20, Seconds(10), 3);
    const std::string text = topology::scenario_text(made, map.assumptions);
    CHECK_THAT(text, Contains("read from the label") && Contains("parallel") &&
                         Contains("no coordinates"));
    const Scenario read = test::scenario_from(text);
    REQUIRE(read.flows.size() == 20);
    CHECK(read.node_names(read.flows[19]) == made.node_names(made.flows[19]));
}

TEST_CASE("capacities are read from labels") {
    for (const auto& [label, mbps] : {std::pair{"OC-192c", 9953.28},
                                      {"2.5 Gbit/s", 2500},
                                      {"155 Mbps radio", 155},
                                      {"10GE", 10000},
                                      {"STM-4", 622.08},
                                      {"DS-3", 44.736},
                                      {"4x10Gb/s", 40000},
                                      {"2 × OC-3", 311.04},
                                      {"10G x 2", 20000},
                                      {"2 x 10 Gbps", 20000},
                                      {"2,5 Gbit/s", 2500},
                                      {"1,000 Mbps", 1000},
                                      {"Fibre", 0}}) {
        CHECK(topology::rate_in_label(label).value_or(Rate{}).mbps() == Approx(mbps));
    }
}

TEST_CASE("a damaged topology is bad input") {
    for (const std::string& text :
         {kGml.substr(0, 60), kGraphMl.substr(0, 600), std::string("graph [ node [ id 0 ] ]"),
          std::string(), std::string("graph [ node [ id 0 ] edge [ source 0 target 9 ] ]")}) {
        CHECK_THROWS_AS(topology::import_map(topology::Source({"net.gml", text})), InputError);
    }
}

TEST_CASE("a seed fixes a random network") {
    const auto text = [](std::uint64_t seed) {
        topology::Map map = topology::random_map(8, Rate::from_mbps(20), seed);
        return topology::scenario_text(topology::add_traffic(map, 10, Seconds(10), seed), {});
    };
    CHECK(text(1) == text(1));
    CHECK(test::scenario_from(text(2)).flows.size() == 10);
    CHECK(text(1).substr(20) != text(2).substr(20));
}
