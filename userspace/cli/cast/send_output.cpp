// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/cast/send_output.h"

#include <fmt/format.h>

#include "cli/cast/status.h"
#include "model/json.h"
#include "model/text.h"
#include "report/table.h"

namespace linmimd::cli {
namespace {

Json outcome_of(const cast::Outcome& sent, const cast::SourceTree& tree, bool with_files) {
    const cast::Sender::Totals& totals = sent.totals;
    Json outcome{{"elapsed_s", totals.elapsed.count()},
                 {"packets_sent", totals.packets},
                 {"data_packets_sent", totals.data_packets},
                 {"reports_received", totals.reports},
                 {"word_bytes", totals.word_bytes},
                 {"skipped_bytes", totals.skipped_bytes},
                 {"receivers", Json::array()},
                 {"files", Json::array()},
                 {"faults", Json::array()},
                 {"error", sent.error.empty() ? Json() : Json(sent.error)}};
    std::uint64_t bytes = 0;
    for (const cast::Item& item : tree.items()) {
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
    for (const auto& [path, fault] : tree.faults()) {
        outcome["faults"].push_back(
            {{"name", path},
             {"kind", fault.kind == cast::Fault::kMissing ? "missing" : "changed"},
             {"reason", fault.reason}});
    }
    for (const cast::Member& member : sent.receivers) {
        const bool has_ended =
            member.state == cast::Report::kDone || member.state == cast::Report::kPartial;
        const bool complete = member.state == cast::Report::kDone && tree.faults().empty();
        outcome["receivers"].push_back(
            {{"address", member.address.text()},
             {"complete", complete},
             {"partial", has_ended && !complete},
             {"files", member.files},
             {"loss", member.loss()},
             {"error",
              complete ? Json() : Json(member.error.empty() ? sent.error : member.error)}});
    }
    std::ranges::sort(outcome["receivers"].get_ref<Json::array_t&>(), {},
                      [](const Json& member) { return member["address"].get<std::string>(); });
    return outcome;
}

std::string text_of(const Json& outcome) {
    report::Table table({"receiver", "outcome", "files", "loss"}, 2);
    for (const Json& member : outcome["receivers"]) {
        table.add_row({member["address"],
                       member["complete"]  ? "complete"
                       : member["partial"] ? "partial"
                                           : "failed",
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

// Who should have taken part, and did not.
std::string absence_of(const cast::Outcome& sent, std::size_t receivers_wanted) {
    std::vector<std::string> parts;
    if (sent.receivers.size() < receivers_wanted) {
        parts.push_back(fmt::format("only {} of {} receivers answered", sent.receivers.size(),
                                    receivers_wanted));
    }
    for (const auto& [address, excuse] : sent.missed) {
        parts.push_back(address.host() + (excuse == cast::Outcome::Excuse::kBusy
                                              ? " is busy with another transfer"
                                              : " came too late"));
    }
    return join(parts, "; ");
}

CastStatus status_of(const cast::Outcome& sent, const cast::SourceTree& tree) {
    const auto any_is = [&](cast::Report::State state) {
        return std::ranges::count(sent.receivers, state, &cast::Member::state) > 0;
    };
    if (!sent.error.empty() || any_is(cast::Report::kFailed) || any_is(cast::Report::kReceiving) ||
        std::ranges::none_of(tree.items(), &cast::Item::sent)) {
        return kFailed;
    }
    return any_is(cast::Report::kPartial) ? kSomeMissing : cli::status_of(tree.shortfall());
}

}  // namespace

std::string progress_of(cast::Sender& sender, const std::vector<cast::Item>& items) {
    if (sender.gathering()) {
        return fmt::format("waiting for receivers: {} so far{}", sender.group().present(),
                           sender.roll().busy().empty()
                               ? ""
                               : ", and " + sender.roll().busy().begin()->host() + " is busy");
    }
    double size = 0;
    for (const cast::Item& item : items) {
        size += static_cast<double>(item.entry.size == cast::kUnknownSize ? item.bytes
                                                                          : item.entry.size);
    }
    const cast::Sender::Totals totals = sender.totals();
    size -= static_cast<double>(totals.skipped_bytes + totals.spared_bytes);
    const double bytes = std::min(static_cast<double>(totals.words * totals.word_bytes), size);
    return fmt::format(
        "{:.1f} of {:.1f} MB, {:.1f} Mbit/s, {} receiving{}", bytes / 1e6, size / 1e6,
        Rate::from_bytes(bytes, totals.elapsed + Seconds(1e-3)).mbps(), sender.group().receiving(),
        sender.outbid() ? "; outbid (if the loss is not congestion, use --fixed-rate)" : "");
}

int print_outcome(cast::Outcome sent, const cast::SourceTree& tree, std::size_t receivers_wanted,
                  bool json) {
    if (sent.error.empty()) {
        sent.error = absence_of(sent, receivers_wanted);
    }
    const CastStatus status = status_of(sent, tree);
    if (sent.error.empty() && !tree.faults().empty()) {
        sent.error =
            fmt::format("{} of the entries did not arrive as they are", tree.faults().size());
    }
    Json outcome = outcome_of(sent, tree, json);
    outcome["partial"] = status == kSomeMissing || status == kSomeChanged;
    fmt::print("{}", json ? json_document(outcome) : text_of(outcome));

    for (const auto& [path, fault] : tree.faults()) {
        fmt::print(stderr, "linmimd-cast: {} {}\n", printable(path), fault.reason);
    }
    for (const Json& member : outcome["receivers"]) {
        if (!member["complete"] && member["error"] != sent.error) {
            fmt::print(stderr, "linmimd-cast: {}: {}\n", member["address"].get<std::string>(),
                       member["error"].get<std::string>());
        }
    }
    if (!sent.error.empty()) {
        fmt::print(stderr, "linmimd-cast: {}\n", sent.error);
    }
    return status;
}

}  // namespace linmimd::cli
