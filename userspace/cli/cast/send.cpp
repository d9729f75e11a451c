// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/format.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "cast/send/transfer.h"
#include "cast/send/word_policy.h"
#include "cli/cast/commands.h"
#include "cli/input.h"
#include "cli/keys.h"
#include "cli/terms_options.h"
#include "model/deadline_watch.h"
#include "model/input_error.h"
#include "model/json.h"
#include "model/notices.h"
#include "report/progress.h"
#include "report/table.h"
#include "sys/files.h"
#include "sys/signals.h"
#include "udp/endpoint.h"

namespace linmimd::cli {
namespace {

struct SendArguments {
    std::string key;
    std::string to;
    std::vector<std::string> files;
    std::string name = "stdin";
    TermsChange terms;
    cast::SendOptions options;
    bool json = false;
};

// The host's cap on values binds a user here as it does with TCP.
double most_val_of_user() {
    if (geteuid() == 0) {
        return 0;
    }
    auto parameters = sys::read_settings("/sys/module/tcp_linmimd/parameters");
    parameters.merge(sys::read_settings("/run/linmimd/parameters"));  // the BPF sender's
    const auto cap = parameters.find("max_unprivileged_val_ppm");
    return cap == parameters.end() ? 1 : std::stod(cap->second) / 1e6;
}

void add_terms(cast::SendOptions& options, TermsChange change,
               const std::vector<cast::Item>& items) {
    if (change.deadline && !change.size) {
        change.size = 1;
        for (const cast::Item& item : items) {
            if (item.entry.size == cast::kUnknownSize) {
                throw InputError("--deadline needs --size for standard input");
            }
            *change.size += static_cast<double>(item.entry.size);
        }
    }
    options.terms = change.applied_to({});
    options.terms.check();
    if (!change.min && !change.weight && !change.deadline) {
        return;
    }
    if (options.fixed_rate) {
        throw InputError("--fixed-rate cannot go with --min, --weight or --deadline");
    }
    options.most_val = most_val_of_user();
    if (options.most_val > 0) {
        warn(fmt::format("without root, the terms bid no more than a value of {:g}",
                         options.most_val));
    }
}

cast::SendOptions checked(const SendArguments& arguments) {
    cast::SendOptions options = arguments.options;
    options.to = udp::parse_endpoints(arguments.to, 0);
    sys::Address& first = options.to.front();
    const bool group = first.is_multicast();
    if (first.zone() == 0 && first.needs_zone()) {
        if (options.device == 0) {
            throw InputError(
                "--to: a link-local address needs its interface, as in [fe80::1%eth0]:7000");
        }
        first = first.with_zone(options.device);
    }
    if (!group && !first.is_unicast()) {
        throw InputError("--to: " + first.host() + " is neither a host nor a multicast group");
    }
    if (options.fixed_rate && std::isinf(options.max_rate.bits_per_second)) {
        throw InputError("--fixed-rate needs --max-rate");
    }
    if (!group && options.receivers > 1) {
        throw InputError("--receivers: only a multicast group can have more than one");
    }
    if (group && !options.policy.empty() && options.policy != cast::kCoded) {
        throw InputError("--policy: a group is always coded");
    }
    options.with_digests = arguments.json;
    options.receivers = group ? options.receivers : 1;
    options.policy = !options.policy.empty() ? options.policy
                     : group                 ? std::string(cast::kCoded)
                                             : "greedy";
    return options;
}

std::string status_of(cast::Sender& sender, const std::vector<cast::Item>& items) {
    if (sender.gathering()) {
        return fmt::format(
            "waiting for receivers: {} so far{}", sender.group().present(),
            sender.roll().busy() ? ", and " + sender.roll().busy()->host() + " is busy" : "");
    }
    double size = 0;
    for (const cast::Item& item : items) {
        size += static_cast<double>(item.entry.size == cast::kUnknownSize ? item.bytes
                                                                          : item.entry.size);
    }
    const cast::Sender::Totals totals = sender.totals();
    size -= static_cast<double>(totals.skipped_bytes);
    const double bytes = std::min(static_cast<double>(totals.words * totals.word_bytes), size);
    return fmt::format(
        "{:.1f} of {:.1f} MB, {:.1f} Mbit/s, {} receiving{}", bytes / 1e6, size / 1e6,
        Rate::from_bytes(bytes, totals.elapsed + Seconds(1e-3)).mbps(), sender.group().receiving(),
        sender.outbid() ? "; outbid (if the loss is not congestion, use --fixed-rate)" : "");
}

Json outcome_of(const cast::Outcome& sent, const std::vector<cast::Item>& items, bool with_files) {
    const cast::Sender::Totals& totals = sent.totals;
    Json outcome{{"elapsed_s", totals.elapsed.count()},
                 {"packets_sent", totals.packets},
                 {"data_packets_sent", totals.data_packets},
                 {"reports_received", totals.reports},
                 {"word_bytes", totals.word_bytes},
                 {"skipped_bytes", totals.skipped_bytes},
                 {"receivers", Json::array()},
                 {"files", Json::array()},
                 {"error", sent.error.empty() ? Json() : Json(sent.error)}};
    std::uint64_t bytes = 0;
    for (const cast::Item& item : items) {
        bytes += item.bytes;
        if (with_files && item.entry.has_content()) {
            outcome["files"].push_back(
                {{"name", item.entry.names},
                 {"bytes", item.bytes},
                 {"blake2b", item.digest == cast::Hash::Digest{}
                                 ? Json()
                                 : Json(fmt::format("{:02x}", fmt::join(item.digest, "")))}});
        }
    }
    outcome["bytes"] = bytes;
    for (const cast::Member& member : sent.receivers) {
        const bool complete = member.state == cast::Report::kDone;
        outcome["receivers"].push_back(
            {{"address", member.address.text()},
             {"complete", complete},
             {"files", member.files},
             {"loss", member.loss()},
             {"error", complete ? Json() : Json(member.receiving() ? sent.error : member.error)}});
    }
    std::ranges::sort(outcome["receivers"].get_ref<Json::array_t&>(), {},
                      [](const Json& member) { return member["address"].get<std::string>(); });
    return outcome;
}

std::string text_of(const Json& outcome) {
    report::Table table({"receiver", "outcome", "files", "loss"}, 2);
    for (const Json& member : outcome["receivers"]) {
        table.add_row({member["address"], member["complete"] ? "complete" : "failed",
                       member["files"].dump(), report::percent(member["loss"])});
    }
    return outcome["receivers"].empty()
               ? ""
               : table.text() +
                     fmt::format(
                         "{} bytes in {:.2f} s and {} packets{}\n", outcome["bytes"].dump(),
                         outcome["elapsed_s"].get<double>(), outcome["packets_sent"].dump(),
                         outcome["skipped_bytes"] == 0
                             ? ""
                             : "; " + outcome["skipped_bytes"].dump() + " were there already");
}

int send(const SendArguments& arguments) {
    const udp::Key key = read_keys(arguments.key).front();
    cast::SendOptions options = checked(arguments);
    std::vector<cast::Item> items = cast::list_items(arguments.files, arguments.name);
    add_terms(options, arguments.terms, items);
    const sys::Fd signals = sys::stop_signals();
    sys::EventLoop loop;
    loop.watch(signals, EPOLLIN, [&] { loop.stop(); });
    cast::Outcome sent;
    {
        report::Progress progress;
        DeadlineWatch watch;
        sent = cast::transfer(loop, key, options, items, [&](cast::Sender& sender) {
            if (const auto warning = watch.look(options.terms, sender.totals().done())) {
                warn(*warning);
            }
            if (progress.due()) {
                progress.show(status_of(sender, items));
            }
        });
    }
    std::string& error = sent.error;
    if (error.empty() && sent.receivers.size() < options.receivers) {
        error = fmt::format(
            "only {} of {} receivers answered{}", sent.receivers.size(), options.receivers,
            sent.busy ? "; " + sent.busy->host() + " is busy with another transfer" : "");
    }
    const Json outcome = outcome_of(sent, items, arguments.json);
    fmt::print("{}", arguments.json ? json_document(outcome) : text_of(outcome));

    for (const Json& member : outcome["receivers"]) {
        if (!member["complete"] && member["error"] != error) {
            fmt::print(stderr, "linmimd-cast: {}: {}\n", member["address"].get<std::string>(),
                       member["error"].get<std::string>());
        }
    }
    if (!error.empty()) {
        fmt::print(stderr, "linmimd-cast: {}\n", error);
    }
    return !error.empty() ||
                   std::ranges::any_of(outcome["receivers"],
                                       [](const Json& member) { return !member["complete"]; })
               ? 1
               : 0;
}

std::string parse_policy(const std::string& text) {
    std::vector<std::string> names = cast::policy_names();
    names.emplace_back(cast::kCoded);
    return names[position_in(names, text)];
}

}  // namespace

Command cast_send_command() {
    const auto a = std::make_shared<SendArguments>();
    cast::SendOptions& o = a->options;
    Command command{
        .name = "send",
        .summary = "Send files to a host or a multicast group, and list who got them",
        .options =
            {{"FILE", "", "Files and folders to send; - is standard input",
              [a](const std::string& path) { a->files.push_back(path); }, Count::kSome},
             key_option(a->key),
             {"--to", "ADDR:PORT", "A host or a multicast group", into(a->to), Count::kRequired},
             {"--receivers", "N", "Wait for this many (default: until none has joined for 2s)",
              into(o.receivers, integer(1, cast::Group::kMostMembers))},
             {"--max-rate", "RATE", "The most to send, counted in Ethernet frames",
              into(o.max_rate, parse_rate)},
             flag("--fixed-rate", "Send at --max-rate whatever is lost", o.fixed_rate),
             {"--policy", "NAME", "To one host: greedy (the default), rounds, random or coded",
              into(o.policy, parse_policy)},
             {"--name", "NAME", "The name for standard input (default stdin)", into(a->name)},
             {"--mtu", "BYTES", "The largest IP packet (default: the most that the path carries)",
              into(o.mtu, integer(576, 9216))},
             {"--ttl", "HOPS", "For a group: how far its packets may go (default 16)",
              into(o.hops, integer(0, 255))},
             interface_option(o.device),
             {"--wait", "TIME", "How long to wait for receivers (default 30s)",
              into(o.wait, parse_time)},
             feedback_option(o.feedback_port),
             silence_option(o.timeout),
             flag("--wait-for-slow", "Keep a group to the pace of its slowest, however slow",
                  o.wait_for_slow),
             json_flag(a->json)},
        .action = [a] { return send(*a); },
        .errors_in_json = true};
    std::ranges::copy(terms_options(a->terms, false), std::back_inserter(command.options));
    return command;
}

}  // namespace linmimd::cli
