// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/format.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "cast/send/transfer.h"
#include "cast/send/word_policy.h"
#include "cli/cast/commands.h"
#include "cli/cast/send_output.h"
#include "cli/input.h"
#include "cli/keys.h"
#include "cli/terms_options.h"
#include "model/deadline_watch.h"
#include "model/input_error.h"
#include "model/notices.h"
#include "report/progress.h"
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
    cast::Exclusions exclusions;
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

int send(const SendArguments& arguments) {
    const udp::Key key = read_keys(arguments.key).front();
    cast::SendOptions options = checked(arguments);
    cast::SourceTree tree(arguments.files, arguments.name, arguments.exclusions);
    add_terms(options, arguments.terms, tree.items());
    const sys::Fd signals = sys::stop_signals();
    sys::EventLoop loop;
    loop.watch(signals, EPOLLIN, [&] { loop.stop(); });
    cast::Outcome sent;
    {
        report::Progress progress;
        DeadlineWatch watch;
        sent = cast::transfer(loop, key, options, tree, [&](cast::Sender& sender) {
            if (const auto warning = watch.look(options.terms, sender.totals().done())) {
                warn(*warning);
            }
            if (progress.due()) {
                progress.show(progress_of(sender, tree.items()));
            }
        });
    }
    return print_outcome(std::move(sent), tree, options.receivers, arguments.json);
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
             {"--exclude", "PATTERN",
              "Leave out what matches, as in rsync; it may be given many times",
              [a](const std::string& pattern) { a->exclusions.add(pattern); }, Count::kAny},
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
