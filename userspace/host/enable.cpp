// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/enable.h"

#include <fmt/core.h>
#include <net/if.h>

#include <algorithm>

#include "host/agent/change.h"
#include "host/cgroup.h"
#include "host/persist.h"
#include "marker/classifier.h"
#include "marker/link.h"
#include "model/input_error.h"
#include "model/notices.h"
#include "model/text.h"
#include "sys/files.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

std::vector<std::string> words_of(const EnableOptions& options) {
    std::vector<std::string> words;
    if (options.rate) {
        words.push_back("--rate " + format_rate(*options.rate));
    }
    if (options.round_trip) {
        words.push_back("--rtt " + format_time(*options.round_trip));
    }
    if (options.classic_val) {
        words.push_back("--classic-val " +
                        raem_option(TCA_RAEM_CLASSIC_VAL).format(*options.classic_val));
    }
    if (options.sender != Sender::kNone) {
        words.push_back(fmt::format("--sender {}", sender_name(options.sender)));
    }
    for (const auto& [flag, value] : {std::pair("--store ", options.store.url),
                                      {"--store-password-file ", options.store.password_file},
                                      {"--store-ca ", options.store.ca_file}}) {
        if (value.find_first_of(" \t\n\r\"'\\") != std::string::npos) {
            throw InputError(
                fmt::format("--persist cannot keep a space or a quote in {}", trim(flag)));
        }
        if (!value.empty()) {
            words.push_back(flag + value);
        }
    }
    if (options.marker_only) {
        words.emplace_back("--marker-only");
    }
    return words;
}

// Returns the subject of its faults.
std::string want_device(Change& change, const std::string& name, const EnableOptions& options) {
    const sys::Device device = sys::Device::named(name);
    const auto say = [&](const char* text) {
        change.account.push_back(printable(device.name) + ": " + text);
    };
    auto& claims = change.record.enter_own_network().claims;
    const auto links = marker::links_of(sys::Device::all(), device, options.rate.has_value());
    const bool is_others =
        !claims.contains(device.index) && !marker::find_markers({device}).empty();
    if (options.rate) {
        apply_changes(raem_default_config(), marker::options_for({{*options.rate, ""}}));
    }
    if (links.size() != 1 || links[0].index != device.index) {
        say("its traffic queues at its members, so each is priced, now and later");
    } else if (!options.rate && !is_others) {
        marker::require_capacity(device);
    }
    if (!options.rate && !is_others) {
        say("the rate will follow any change of its shaper or link speed");
    }
    change.record.wanted.networks[own_cookie()].devices[device.index] = {
        device.name, options.rate.value_or(Rate{}).bits_per_second,
        options.round_trip.value_or(Seconds()).count(),
        options.classic_val ? static_cast<std::int64_t>(*options.classic_val) : -1};
    for (const sys::Device& link : links) {
        if (const auto claim = claims.find(link.index); claim != claims.end()) {
            claim->second.is_detached = false;
            for (const int stated :
                 {TCA_RAEM_RATE64, TCA_RAEM_GAMMA, TCA_RAEM_RTT, TCA_RAEM_CLASSIC_VAL}) {
                claim->second.options.erase(stated);
            }
        }
    }
    return device_subject(own_cookie(), device.index);
}

// A host has one. That it does not answer now is no error, as at boot.
void want_store(Change& change, const team::StoreOptions& store) {
    if (store == team::StoreOptions{}) {
        return;
    }
    for (auto& [cookie, network] : change.record.wanted.networks) {
        network.store = cookie == own_cookie() ? store : team::StoreOptions{};
    }
    change.account.push_back("teams add up their rates at " + store.place());
}

void try_store(const team::StoreOptions& store) {
    try {
        team::Store(store).ask({{"PING"}})[0].check();
    } catch (const std::runtime_error& error) {
        warn(fmt::format("the store at {} is of no use yet: {}", store.place(), error.what()));
    }
}

// A router that sends nothing of its own can do without a sender.
void do_without_sender(Change& change, const std::string& lack) {
    change.record.wanted.bpf = false;
    change.record.wanted.networks[own_cookie()].uses_sender = false;
    change.account.push_back(fmt::format("this host's own connections keep {}: {}",
                                         sys::read_setting(kDefaultAlgorithm), lack));
    change.commit({});
}

}  // namespace

std::vector<std::string> enable(const std::vector<std::string>& names,
                                const EnableOptions& options) {
    if (options.store != team::StoreOptions{}) {
        options.store.check();
        try_store(options.store);
    }
    Change change({.is_dry = options.is_dry});
    if (options.persist) {
        require_persistence();
    }
    std::vector<std::string> subjects;
    {
        const sys::Snapshot snapshot;
        for (const std::string& name : names) {
            subjects.push_back(want_device(change, name, options));
        }
    }
    want_store(change, options.store);
    if (!options.marker_only) {
        want_sender(change.record.wanted, options.sender, options.is_dry);
        change.record.wanted.networks[own_cookie()].uses_sender = true;
        change.record.enter_own_network().is_switched = false;
    }
    if (options.sender != Sender::kNone) {
        subjects.emplace_back(kSenderSubject);
    }
    change.commit(subjects);
    if (const std::string network = network_subject(own_cookie());
        !options.marker_only && change.faults.contains(network)) {
        do_without_sender(
            change,
            std::string(
                change.faults[change.faults.contains(kSenderSubject) ? kSenderSubject : network]));
    }
    for (const std::string& name : options.persist ? names : std::vector<std::string>()) {
        const std::string device = sys::Device::named(name).name;
        try {
            change.account.push_back(
                printable(device) + ": this is done again at every boot" +
                (options.is_dry ? "" : ", by " + persist(device, words_of(options))));
        } catch (...) {
            change.roll_back();
            throw;
        }
    }
    return change.account;
}

std::vector<std::string> disable(const std::vector<std::string>& names, bool until_reboot,
                                 bool is_dry) {
    Change change({.is_dry = is_dry});
    Wanted::Network& network = change.record.wanted.networks[own_cookie()];
    change.record.enter_own_network();
    std::vector<std::string> kept;
    for (const std::string& name : names) {
        const auto say = [&](const char* text) {
            change.account.push_back(printable(name) + ": " + text);
        };
        // A device that has gone may still be set up for the next boot.
        if (!until_reboot && is_persistent(name) && std::ranges::count(kept, name) == 0) {
            kept.push_back(name);
            say("no longer enabled at boot");
        }
        const auto index = static_cast<int>(if_nametoindex(name.c_str()));
        // The saved settings of 0.2.0 have no name for a device that has gone.
        const auto is_meant = [&](const auto& entry) {
            return entry.first == index || entry.second.name == name ||
                   (index == 0 && entry.second.name.empty());
        };
        if (std::erase_if(network.devices, is_meant) > 0) {
            if (index == 0) {
                say("has gone, and its marker with it");
            }
        } else if (index != 0) {
            say("has no marker that enable added");
        } else if (std::ranges::count(kept, name) == 0) {
            sys::Device::named(name);  // for its error
        }
    }
    network.uses_sender = network.uses_sender && !network.devices.empty();
    for (const std::string& name : is_dry ? std::vector<std::string>() : kept) {
        unpersist(name);
    }
    change.commit({});
    return change.account;
}

std::vector<std::string> reset() {
    Change change;
    change.record.wanted = {};
    for (const auto& [id, job] : change.record.jobs) {
        dissolve_cgroup(job.cgroup);
    }
    change.record.policy.basis = sees_whole_host() ? Binding::kStale : 0;
    change.commit({});
    sys::in_each_namespace([&] {
        for (const sys::Device& device : sys::Device::all()) {
            if (marker::find_classifier(device)) {
                marker::detach_classifier(device);
                change.account.push_back(printable(device.name) + ": the marker is removed");
            }
        }
    });
    return change.account;
}

}  // namespace linmimd::host
