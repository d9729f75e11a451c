// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/sender.h"

#include <fmt/core.h>

#include "cli/host/commands.h"
#include "cli/input.h"
#include "host/agent/change.h"
#include "host/sender/parameters.h"
#include "model/json.h"
#include "model/notices.h"

namespace linmimd::cli {
namespace {

struct SenderArguments {
    host::Sender wanted = host::Sender::kNone;
    std::vector<std::string> assignments;
    bool json = false;
};

int show_sender(bool json) {
    const std::string_view name = host::sender_name(host::running_sender());
    const auto parameters = host::sender_parameters();
    if (json) {
        fmt::print("{}", json_document({{"sender", name}, {"parameters", parameters}}));
        return 0;
    }
    fmt::print("sender: {}\n", name);
    for (const auto& [parameter, value] : parameters) {
        fmt::print("{}={}\n", parameter, value);
    }
    return 0;
}

void load_for_good(host::Sender kind) {
    host::Change change({.is_thorough = true});
    change.record.wanted.keeps_bpf = host::want_sender(change.record.wanted, kind);
    change.commit({host::kSenderSubject});
}

void reload() {
    host::Change({.renews = true}).commit({host::kSenderSubject, host::kPolicySubject});
}

void unload_sender() {
    host::Change change;
    if (host::running_sender() == host::Sender::kModule) {
        throw std::runtime_error("the sender is the module; unload it with: rmmod tcp_linmimd");
    }
    change.record.wanted.bpf = false;
    change.record.wanted.keeps_bpf = false;
    for (const auto& [id, job] : change.record.jobs) {
        warn("the terms of the job " + printable(job.name) + " lapse until a sender is loaded");
    }
    change.commit({host::kSenderSubject});
}

std::function<int()> succeeding(const std::function<void()>& work) {
    return [work] {
        work();
        return 0;
    };
}

}  // namespace

Command sender_command() {
    const auto a = std::make_shared<SenderArguments>();
    return {.name = "sender",
            .summary = "Show, tune or load the congestion control itself",
            .subcommands = {
                {"show",
                 "Say which sender runs, and give its parameters",
                 {json_flag(a->json)},
                 [a] { return show_sender(a->json); }},
                {"set",
                 "Change parameters, until the sender is unloaded",
                 {{"NAME=VALUE", "", "Such as max_unprivileged_val_ppm=500000",
                   [a](const std::string& text) { a->assignments.push_back(text); }, Count::kSome}},
                 succeeding([a] { host::set_parameters(a->assignments); })},
                {"load",
                 "Make linmimd available, and leave the default algorithm as it is",
                 {{"KIND", "", "auto (the default), module or bpf",
                   into(a->wanted, host::parse_sender)}},
                 succeeding([a] { load_for_good(a->wanted); })},
                {"reload",
                 "Replace every BPF program by this release's, under its connections",
                 {},
                 succeeding(reload)},
                {"unload",
                 "Remove the BPF sender; its connections go on under CUBIC",
                 {},
                 succeeding(unload_sender)}}};
}

}  // namespace linmimd::cli
