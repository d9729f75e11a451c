// SPDX-License-Identifier: GPL-2.0-or-later
#include <fmt/core.h>

#include <algorithm>

#include "cli/host/commands.h"
#include "cli/input.h"
#include "host/agent/record.h"
#include "marker/classifier.h"
#include "marker/describe.h"
#include "marker/link.h"
#include "model/json.h"

namespace linmimd::cli {
namespace {

struct RaemArguments {
    std::string device;
    std::vector<RaemChange> changes;
    bool json = false;
};

std::vector<Option> marker_options(RaemArguments& arguments) {
    std::vector<Option> options{
        {"DEVICE", "", "A network interface", into(arguments.device), Count::kRequired}};
    for (const RaemOption& option : raem_options()) {
        if (option.attribute != TCA_RAEM_LIMIT) {
            options.push_back({std::string("--") + option.name, option.placeholder, option.help,
                               [&](const std::string& text) {
                                   arguments.changes.push_back({&option, option.parse(text)});
                               }});
        }
    }
    return options;
}

Json to_json(const std::vector<marker::Field>& fields) {
    Json object = Json::object();
    for (const marker::Field& field : fields) {
        if (const auto* whole = std::get_if<std::uint64_t>(&field.value)) {
            object[field.key] = *whole;
        } else if (const auto* number = std::get_if<double>(&field.value)) {
            object[field.key] = *number;
        } else {
            object[field.key] = field.text;
        }
    }
    return object;
}

// So that the agent does not undo what is done to an enabled device's marker.
int alter(const RaemArguments& arguments, const std::function<void(const sys::Device&)>& work,
          const std::function<void(host::Claim&)>& note) {
    const sys::Device device = sys::Device::named(arguments.device);
    const sys::Fd lock = host::Record::lock();
    host::Record record = host::Record::load();
    work(device);
    if (const auto footprint = record.footprints.find(host::own_cookie());
        footprint != record.footprints.end() && footprint->second.claims.contains(device.index)) {
        note(footprint->second.claims.at(device.index));
        record.save();
    }
    return 0;
}

int change(const RaemArguments& arguments) {
    return alter(
        arguments,
        [&](const sys::Device& device) { marker::change_classifier(device, arguments.changes); },
        [&](host::Claim& claim) {
            for (const RaemChange& given : arguments.changes) {
                claim.options[given.option->attribute] = given.value;
            }
        });
}

int detach(const RaemArguments& arguments) {
    return alter(arguments, marker::detach_classifier,
                 [](host::Claim& claim) { claim.is_detached = true; });
}

int attach(const RaemArguments& arguments) {
    const sys::Device device = sys::Device::named(arguments.device);
    std::vector<RaemChange> options;
    if (std::ranges::none_of(arguments.changes, [](const RaemChange& change) {
            return change.option->attribute == TCA_RAEM_RATE64;
        })) {
        options = marker::options_for(marker::require_capacity(device));
    }
    options.insert(options.end(), arguments.changes.begin(), arguments.changes.end());
    const sys::Fd lock = host::Record::lock();
    marker::attach_classifier(device, options);
    return 0;
}

int show(const RaemArguments& arguments) {
    const sys::Snapshot snapshot;
    const auto markers = marker::find_markers(
        arguments.device.empty() ? sys::Device::all()
                                 : std::vector{sys::Device::named(arguments.device)});
    if (markers.empty() && !arguments.device.empty()) {
        throw std::runtime_error(
            fmt::format("{0} has no RAEM marker; add one with: linmimd raem attach {0}",
                        printable(arguments.device)));
    }
    Json list = Json::array();
    std::string text;
    for (const marker::Marker& found : markers) {
        const auto options = describe(found.config, found.kind);
        const auto statistics = marker::describe(found.statistics);
        Json& entry = list.emplace_back(to_json(statistics));
        entry.update({{"device", found.device},
                      {"kind", kind_name(found.kind)},
                      {"outdated", found.outdated},
                      {"options", to_json(options)}});
        text += fmt::format("{} ({}): {}\n  {}\n", printable(found.device), kind_name(found.kind),
                            to_text(options), to_text(statistics));
        const std::string warning =
            mismatch(found, marker::Link::of(sys::Device::named(found.device)));
        if (!warning.empty()) {
            entry["warning"] = warning;
            text += "  warning: " + warning + "\n";
        }
    }
    fmt::print("{}", arguments.json ? json_document({{"markers", list}}) : text);
    return 0;
}

}  // namespace

Command raem_command() {
    const auto a = std::make_shared<RaemArguments>();
    return {
        .name = "raem",
        .summary = "Manage the RAEM marker as an eBPF program",
        .subcommands = {
            {"attach", "Start marking what leaves an interface", marker_options(*a),
             [a] { return attach(*a); }},
            {"change",
             "Change some options, keep the rest, and replace another release's classifier",
             marker_options(*a), [a] { return change(*a); }},
            {"show",
             "Show the markers, qdiscs included, and their statistics",
             {{"DEVICE", "", "A network interface (default: all)", into(a->device)},
              json_flag(a->json)},
             [a] { return show(*a); }},
            {"detach", "Stop marking", {marker_options(*a).front()}, [a] { return detach(*a); }}}};
}

}  // namespace linmimd::cli
