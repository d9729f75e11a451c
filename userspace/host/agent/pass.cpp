// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/pass.h"

#include <fmt/core.h>
#include <linmimd/sockopt.h>

#include <algorithm>

#include "host/cgroup.h"
#include "host/jobs.h"
#include "host/sender/bpf_sender.h"
#include "host/sender/sender.h"
#include "marker/classifier.h"
#include "model/text.h"
#include "sys/files.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

// Visits the namespaces that have a footprint, and forgets those that have gone.
void in_each_network(Pass& pass, const std::function<void(Cookie, const std::string&)>& work) {
    if (pass.record.footprints.empty()) {
        return;
    }
    auto paths = sys::network_namespaces();
    for (const auto& [cookie, footprint] : std::map(pass.record.footprints)) {
        const Cookie network = cookie;
        const std::string& path = paths[footprint.inode];
        bool is_there = false;
        sys::in_namespace_at(path, [&] {
            is_there = own_cookie() == network;
            if (is_there) {
                pass.attempt(network_subject(network), [&] { work(network, path); });
            }
        });
        // The process by which it was found may have just ended.
        if (!is_there && (path.empty() || sys::network_namespaces()[footprint.inode] == path)) {
            pass.record.footprints.erase(network);
            pass.record.wanted.networks.erase(network);
        }
    }
}

bool calls_for_sender(const Record& record) {
    const Wanted& wanted = record.wanted;
    return wanted.keeps_bpf || wanted.has_policy || !record.jobs.empty() ||
           std::ranges::any_of(wanted.networks,
                               [](const auto& entry) { return entry.second.uses_sender; }) ||
           std::ranges::any_of(JobTable().list(), &Job::kept);
}

void keep_sender(Pass& pass) {
    Wanted& wanted = pass.record.wanted;
    if (running_sender() == Sender::kModule && !wanted.evicts_module) {
        throw std::runtime_error("BPF is wanted, but the module has taken its name");
    }
    const auto sender = BpfSender::find();
    if (!sender || !sender->is_whole() || pass.options.renews) {
        pass.step(sender ? "the BPF sender is replaced under its connections"
                         : "the sender is loaded as BPF, with no module",
                  install_bpf_sender);
    }
    wanted.evicts_module = false;
    // An earlier one that was unloaded has taken itself out of the defaults.
    for (auto& [cookie, footprint] : pass.record.footprints) {
        footprint.is_switched = footprint.is_switched && sender;
    }
    if (!pass.options.is_dry) {
        tend_bpf_sender(wanted.keeps_bpf, pass.options.is_thorough);
    }
}

// It is switched once, so that an operator can still set it aside.
void keep_algorithm(Pass& pass, Cookie cookie) {
    const Wanted::Network& network = pass.record.wanted.networks[cookie];
    Footprint& footprint = pass.record.footprints.at(cookie);
    const std::string now = sys::read_setting(kDefaultAlgorithm);
    if (!network.uses_sender) {
        if (now == LINMIMD_CC_NAME && !footprint.algorithm_before.empty()) {
            pass.step("new TCP connections use " + footprint.algorithm_before + " again",
                      [&] { sys::write_setting(kDefaultAlgorithm, footprint.algorithm_before); });
        }
        footprint.algorithm_before.clear();
    } else if (now != LINMIMD_CC_NAME) {
        if (footprint.is_switched) {
            throw std::runtime_error(
                fmt::format("new TCP connections use {}, although {} is enabled", now,
                            printable(network.devices.begin()->second.name)));
        }
        footprint.algorithm_before = now;
        pass.save();
        pass.step("new TCP connections use linmimd, in place of " + now,
                  [] { sys::write_setting(kDefaultAlgorithm, LINMIMD_CC_NAME); });
    }
    footprint.is_switched = network.uses_sender;
}

void keep_network(Pass& pass, Cookie cookie, const std::string& path) {
    keep_markers(pass, cookie, path);
    keep_algorithm(pass, cookie);
    if (pass.record.wanted.networks.at(cookie).devices.empty() &&
        pass.record.footprints.at(cookie).claims.empty()) {
        pass.record.wanted.networks.erase(cookie);
        pass.record.footprints.erase(cookie);
    }
}

// Those of `raem attach` too, which the record does not have.
void renew_classifiers(Pass& pass) {
    const sys::Snapshot snapshot;
    for (const sys::Device& device : sys::Device::all()) {
        if (const auto found = marker::find_classifier(device);
            found && found->outdated && !found->is_unreadable()) {
            pass.step(printable(device.name) + ": the marker is replaced by this release's",
                      [&] { marker::change_classifier(device, {}); });
        }
    }
}

}  // namespace

std::string job_subject(std::uint32_t id) {
    return fmt::format("job {}", id);
}

std::string network_subject(Cookie network) {
    return fmt::format("namespace {}", network);
}

std::string device_subject(Cookie network, int index) {
    return fmt::format("interface {}:{}", network, index);
}

void Pass::attempt(const std::string& subject, const std::function<void()>& work) {
    try {
        work();
    } catch (const std::exception& error) {
        faults.emplace(subject, std::current_exception());
        status.faults.emplace(subject, error.what());
    }
}

void Pass::step(const std::string& what, const std::function<void()>& work) {
    if (!options.is_dry) {
        const bool had_failed = std::exchange(has_failed_step, true);
        work();
        has_failed_step = had_failed;
    }
    steps.push_back(what);
    account.push_back(what);
}

void Pass::save() const {
    if (!options.is_dry) {
        record.save();
    }
}

// The sender comes first and goes last. Its hook must be ahead of any marker.
void Pass::run() {
    Wanted& wanted = record.wanted;
    status.ended = Status::load().ended;
    reap_jobs(*this);
    if (wanted.bpf) {
        attempt(kSenderSubject, [&] { keep_sender(*this); });
    }
    attempt(kPolicySubject, [&] { keep_policy(*this); });
    keep_jobs(*this);
    attempt(kCapsSubject, [&] { keep_caps(*this); });
    in_each_network(*this,
                    [&](Cookie cookie, const auto& path) { keep_network(*this, cookie, path); });
    if (options.renews) {
        attempt("markers", [&] { sys::in_each_namespace([&] { renew_classifiers(*this); }); });
    }
    attempt(kSenderSubject, [&] {
        wanted.bpf = wanted.bpf && calls_for_sender(record);
        if (!wanted.bpf && sees_whole_host() && BpfSender::has_traces()) {
            save();
            step("the BPF sender is unloaded", unload_bpf_sender);
        }
    });

    // Until the host is as wanted, even a record that wants nothing must stay.
    const std::uint32_t build = std::exchange(record.build, 0);
    const bool is_over = record.is_empty() && faults.empty();
    record.build = is_over ? 0 : build;
    if (!options.is_dry) {
        record.save();
        status.time = is_over ? 0 : seconds_since_1970();
        status.save();
    }
}

}  // namespace linmimd::host
