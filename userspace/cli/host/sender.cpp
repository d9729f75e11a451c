// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/sender.h"

#include <fmt/core.h>

#include "cli/host/commands.h"
#include "cli/input.h"
#include "host/sender/bpf_sender.h"
#include "host/sender/keeper.h"
#include "host/sender/parameters.h"
#include "model/json.h"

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

void load_for_good(host::Sender wanted) {
    host::start_sender(wanted);
    if (host::running_sender() == host::Sender::kBpf) {
        host::change_bpf_sender([](sender_config& config) { config.pinned = 1; });
    }
}

void unload_sender() {
    if (host::running_sender() == host::Sender::kModule) {
        throw std::runtime_error("the sender is the module; unload it with: rmmod tcp_linmimd");
    }
    host::unload_bpf_sender();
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
                 "Replace the BPF sender, if it is loaded, under its connections",
                 {},
                 succeeding([] {
                     if (host::running_sender() == host::Sender::kBpf) {
                         host::reload_bpf_sender();
                     }
                 })},
                {"unload",
                 "Remove the BPF sender; its connections go on under CUBIC",
                 {},
                 succeeding(unload_sender)},
                {"keep",
                 "Cover new interfaces for the BPF sender; loading it starts this",
                 {},
                 succeeding(host::keep_sender)}}};
}

}  // namespace linmimd::cli
