// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/adopt.h"

#include <fmt/core.h>

#include "host/cgroup.h"
#include "host/policy.h"
#include "host/sender/bpf_sender.h"
#include "marker/classifier.h"
#include "marker/link.h"
#include "model/json.h"
#include "sys/files.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> enabled_files() {
    std::vector<fs::path> files;
    for (const fs::path& entry : fs::directory_iterator(kRunFolder)) {
        if (entry.filename().string().starts_with("enabled-") && entry.extension() == ".json") {
            files.push_back(entry);
        }
    }
    return files;
}

// The file lacks the options, but the marker has them. A rate that is not the link's was given.
void read_terms(const sys::Device& link, Wanted::Device& terms) {
    for (const marker::Marker& found : marker::find_markers({link})) {
        if (found.config.rate == 0) {
            continue;
        }
        terms.round_trip_s = found.config.rtt_us / 1e6;
        terms.classic_val = found.config.classic_val_ppm;
        if (found.config.rate != RAEM_MOST_RATE &&
            found.config.rate != marker::options_for(marker::Link::of(link).capacity)[0].value) {
            terms.bits_per_second = 8.0 * static_cast<double>(found.config.rate);
        }
    }
}

void adopt_network(Record& record, const Json& saved) {
    Footprint& footprint = record.enter_own_network();
    Wanted::Network& network = record.wanted.networks[own_cookie()];
    footprint.algorithm_before = saved.at("algorithm_before");
    footprint.is_switched = true;
    network.uses_sender = saved.value("uses_sender", !footprint.algorithm_before.empty());
    for (const char* list : {"devices", "gone"}) {
        for (const auto& [index, entry] : saved.value(list, std::map<int, Json>())) {
            const int group = entry.value("group", 0);
            const std::string name = sys::device_name(index);
            Wanted::Device& terms = network.devices[group != 0 ? group : index];
            if (group == 0) {
                terms.name = entry.value("name", name);
            }
            if (!name.empty() && entry.value("has_marker", true)) {
                footprint.claims[index].is_qdisc = entry.value("is_qdisc", false);
                read_terms(sys::Device::named(name), terms);
            }
        }
    }
}

}  // namespace

void adopt_sender_and_policy(Record& record) {
    if (!sees_whole_host()) {
        return;
    }
    if (const auto sender = BpfSender::find()) {
        record.wanted.bpf = true;
        record.wanted.keeps_bpf = sender->config().is_kept != 0;
    }
    try {
        const CgroupPolicy policy(cgroup_root());
        record.wanted.rules = policy.rules();
        record.wanted.has_policy = policy.program_id() != 0;
    } catch (const UnreadablePolicy&) {
        return;  // it is left at work until a command replaces it
    }
}

void adopt_enabled_devices(Record& record) {
    if (enabled_files().empty()) {
        return;
    }
    sys::in_each_namespace([&] {
        const fs::path file = fs::path(kRunFolder) / fmt::format("enabled-{}.json", own_cookie());
        if (exists(file)) {
            adopt_network(record, Json::parse(sys::read_file(file)));
        }
    });
}

void forget_enabled_files() {
    for (const fs::path& file : enabled_files()) {
        fs::remove(file);
    }
}

}  // namespace linmimd::host
