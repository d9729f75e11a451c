// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/policy.h"

#include <catch2/catch.hpp>

#include "model/input_error.h"

using namespace linmimd;
using Catch::Contains;

namespace {

std::vector<Rule> policy_from(const std::string& bytes) {
    return parse_policy(decode_text("p.toml", bytes));
}

}  // namespace

TEST_CASE("a policy's lists multiply out, however the file was saved") {
    std::string text =
        "[[rule]]\r\nunit = 'rsync'\r\ndst = ['10.1.2.3/8', '2001:DB8::/32']\r\nport = [873, "
        "'5000-5099']\r\nval = 0.25\r\n";
    if (GENERATE(false, true)) {
        std::string wide = "\xff\xfe";
        for (const char c : text) {
            wide += {c, '\0'};
        }
        text = wide;
    }
    const std::vector<Rule> rules = policy_from(text);
    REQUIRE(rules.size() == 4);
    CHECK(rules[0].cgroup == "rsync.service");
    CHECK(rules[0].destination.text() == "10.0.0.0/8");
    CHECK(rules[3].destination.text() == "2001:db8::/32");
    CHECK(rules[3].port.text() == "5000-5099");
    CHECK(rules[3].local_port.text() == "any");
}

TEST_CASE("a bad policy is refused with its line and cause") {
    const auto [line, cause] = GENERATE(table<std::string, std::string>({
        {"dest = '10.0.0.0/8'", "unknown key 'dest'"},
        {"dst = '10.0.0/8'", "not an address"},
        {"dst = '10.0.0.0/33'", "0 to 32"},
        {"dst = []", "from 1 to 4096"},
        {"port = 65536", "1 to 65535"},
        {"port = '90-80'", "90 to 65535"},
        {"cgroup = '/a/../b'", "not a cgroup's name"},
        {"unit = 'backup-*'", "not the name of a systemd unit"},
        {"unit = ['a', 'backup-?']", "no wildcards"},
        {"cgroup = '/jobs/*'", "no wildcards"},
        {"user = 'no-such-user'", "no user named"},
        {"user = -1", "0 to 4294967294"},
        {"src = '::1'\ndst = '10.0.0.1'", "nothing can match"},
        {"hours = '22-6'", "such as 22:00-06:00"},
        {"hours = '22:00'", "such as 22:00-06:00"},
        {"hours = '08:00-08:00'", "the whole day is"},
        {"days = 'sat,sun'", "is not a day"},
        {"days = []", "is empty"},
    }));
    CHECK_THROWS_WITH(policy_from("[[rule]]\nval = 1\n" + line),
                      Contains("p.toml:3:") && Contains(cause));
    CHECK_THROWS_WITH(policy_from(""), Contains("policy clear"));
}

TEST_CASE("users, sources and hours multiply out, but not into pairings that cannot be") {
    const std::vector<Rule> rules = policy_from(R"([[rule]]
        val = 1
        src = ["10.0.0.1", "fd00::1"]
        dst = ["10.0.5.0/24", "fd00:5::/64"]
        user = ["root", 100000]
        hours = ["22:00-06:00", "12:00-13:00"]
        days = ["mon-wed", "sun"])");
    REQUIRE(rules.size() == 8);
    CHECK(rules[0].user.id == 0);
    CHECK(rules[7].user.id == 100000);
    CHECK(rules[7].source.text() == "fd00::1/128");
    CHECK(rules[7].schedule.hours.text() == "12:00-13:00");
    CHECK(rules[7].schedule.days.text() == "mon,tue,wed,sun");
}

TEST_CASE("two rules of one name are refused, unless the file has to open") {
    const std::string first = GENERATE("name = 'rule-1'", "port = 1");
    const TextFile file{"p.toml", "[[rule]]\nval = 1\n" + first +
                                      "\n[[rule]]\nname = 'rule-1'\nval = 1\ncgroup = '/a*'"};
    CHECK_THROWS_WITH(parse_policy(file), Contains("p.toml:5:") && Contains("two rules"));
    CHECK(parse_policy(file, Mistakes::kWarn).size() == 2);
}

TEST_CASE("endpoints are chosen by prefix and port") {
    const Endpoint ipv4{Prefix::parse("10.0.5.1").address, 873};
    const Endpoint ipv6{Prefix::parse("fd00::1").address, 22};
    for (const char* text :
         {"10.0.5.1:873", "10.0.0.0/8", "10.0.0.0/8:800-900", ":873", "0.0.0.0/0"}) {
        CHECK(EndpointSelector::parse(text).matches(ipv4));
        CHECK_FALSE(EndpointSelector::parse(text).matches(ipv6));
    }
    for (const char* text : {"fd00::1", "[fd00::1]:22", "[fd00::]/8", "[fd00::/8]:22"}) {
        CHECK(EndpointSelector::parse(text).matches(ipv6));
        CHECK_FALSE(EndpointSelector::parse(text).matches(ipv4));
    }
    CHECK_THROWS_AS(EndpointSelector::parse("example.org:80"), InputError);
}

TEST_CASE("a rule that an earlier one hides is named, and no other") {
    const auto [wide, narrow] = GENERATE(table<Rule, Rule>({
        {{.name = "wide", .destination = Prefix::parse("10.0.0.0/8")},
         {.name = "narrow", .destination = Prefix::parse("10.0.5.0/24"), .port = {80, 80}}},
        {{.name = "wide", .port = {80, 90}}, {.name = "narrow", .port = {85, 90}}},
        {{.name = "wide", .cgroup = "/a"}, {.name = "narrow", .cgroup = "/a/b"}},
        {{.name = "wide", .cgroup = "b.service"}, {.name = "narrow", .cgroup = "/a/b.service"}},
        {{.name = "wide", .source = Prefix::parse("10.0.0.0/8")},
         {.name = "narrow", .source = Prefix::parse("10.0.0.1")}},
        {{.name = "wide"}, {.name = "narrow", .user = {"root", 0}}},
        {{.name = "wide", .schedule = {Hours::parse("22:00-06:00"), Days::parse("sun")}},
         {.name = "narrow", .schedule = {Hours::parse("01:00-02:00"), Days::parse("mon")}}},
    }));
    CHECK_THAT(shadowed_rules({wide, narrow}).at(0),
               Catch::Contains("'narrow'") && Catch::Contains("'wide'"));
    CHECK(shadowed_rules({narrow, wide}).empty());
    CHECK(shadowed_rules({{.cgroup = "/a"}, {.cgroup = "/ab"}}).empty());
    CHECK_THAT(shadowed_rules({{.schedule = {Hours::parse("22:00-06:00")}},
                               {.schedule = {Hours::parse("06:00-22:00")}},
                               {}})
                   .at(0),
               Contains("row 1 and row 2 come first"));
}
