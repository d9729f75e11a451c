// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/enable.h"

#include <fmt/core.h>
#include <linmimd/sockopt.h>
#include <net/if.h>

#include <algorithm>
#include <functional>
#include <random>

#include "host/enabled.h"
#include "host/follow.h"
#include "host/persist.h"
#include "host/sender/bpf_sender.h"
#include "host/sender/sender.h"
#include "model/text.h"
#include "sys/files.h"

namespace linmimd::host {
namespace {

std::vector<sys::Device> devices_named(const std::vector<std::string>& names) {
    std::vector<sys::Device> devices;
    for (const std::string& name : names) {
        const sys::Device device = sys::Device::named(name);
        if (std::ranges::count(devices, device.index, &sys::Device::index) == 0) {
            devices.push_back(device);
        }
    }
    return devices;
}

class Enabling {
public:
    explicit Enabling(const EnableOptions& options) : options_(options) {}

    void price(const sys::Device& device) {
        std::erase_if(enabled_.gone,
                      [&](const auto& entry) { return entry.second.name == device.name; });
        pricings_
            .emplace_back(device,
                          Pricing::Terms{options_.rate, options_.round_trip, options_.classic_val},
                          follower_)
            .begin(enabled_, record_);
    }

    // Before any marker, which must come after the BPF sender's hook.
    void load_sender() {
        try {
            if (start_sender(options_.sender)) {
                record_.undo.emplace_back(unload_bpf_sender);
                record_.account.emplace_back("the sender is loaded as BPF, with no module");
            }
        } catch (const std::runtime_error& error) {
            if (options_.sender != Sender::kNone) {
                throw;
            }
            lack_ = error.what();
        }
    }

    void choose_algorithm() {
        const std::string before = sys::read_setting(kDefaultAlgorithm);
        enabled_.uses_sender = lack_.empty();
        if (before == LINMIMD_CC_NAME) {
            return;
        }
        try {
            if (lack_.empty()) {
                sys::write_setting(kDefaultAlgorithm, LINMIMD_CC_NAME);
            }
        } catch (const std::system_error& error) {
            lack_ = error.what();
        }
        if (!lack_.empty()) {
            // A router that sends nothing of its own needs no sender.
            record_.account.push_back(
                fmt::format("this host's own connections keep {}: {}", before, lack_));
            return;
        }
        record_.undo.emplace_back([before] { sys::write_setting(kDefaultAlgorithm, before); });
        enabled_.algorithm_before = before;
        record_.account.push_back("new TCP connections use linmimd, in place of " + before);
    }

    void keep(const sys::Device& device) {
        std::vector<std::string> words;
        if (options_.rate) {
            words.push_back("--rate " + format_rate(*options_.rate));
        }
        if (options_.round_trip) {
            words.push_back("--rtt " + format_time(*options_.round_trip));
        }
        if (options_.classic_val) {
            words.push_back("--classic-val " +
                            raem_option(TCA_RAEM_CLASSIC_VAL).format(*options_.classic_val));
        }
        if (options_.sender != Sender::kNone) {
            words.push_back(fmt::format("--sender {}", sender_name(options_.sender)));
        }
        if (options_.marker_only) {
            words.emplace_back("--marker-only");
        }
        record_.account.push_back(printable(device.name) +
                                  ": this is done again at every boot, by " +
                                  persist(device.name, words));
    }

    std::vector<std::string> finish() {
        follow_devices(pricings_);
        enabled_.save();
        return record_.account;
    }

    void undo() const {
        // NOLINTNEXTLINE(modernize-loop-convert): clang 14 cannot parse views::reverse
        for (auto step = record_.undo.rbegin(); step != record_.undo.rend(); ++step) {
            (*step)();
        }
    }

private:
    const EnableOptions& options_;
    Enabled enabled_;
    std::uint64_t follower_ = std::random_device()() + 1ULL;
    std::vector<Pricing> pricings_;
    Pricing::Record record_;
    std::string lack_;  // why there is no sender
};

// Forgets a device that has gone, and takes the markers off what were its members. A release that
// kept no names leaves us to take the caller's word for which it was.
bool forget_gone(Enabled& enabled, const std::string& name) {
    const auto named = [&](const std::string& wanted) {
        return std::ranges::find_if(enabled.gone,
                                    [&](const auto& entry) { return entry.second.name == wanted; });
    };
    const auto entry = named(name) != enabled.gone.end() ? named(name) : named("");
    if (entry == enabled.gone.end()) {
        return false;
    }
    const sys::Device device{.name = name, .index = entry->first};
    enabled.gone.erase(entry);
    Pricing::end(enabled, device);
    enabled.save();
    return true;
}

}  // namespace

std::vector<std::string> enable(const std::vector<std::string>& names,
                                const EnableOptions& options) {
    const std::vector<sys::Device> devices = devices_named(names);
    Enabling work(options);
    if (options.persist) {
        require_persistence();
    }
    try {
        if (!options.marker_only) {
            work.load_sender();
        }
        for (const sys::Device& device : devices) {
            work.price(device);
        }
        if (!options.marker_only) {
            work.choose_algorithm();
        }
        for (const sys::Device& device : options.persist ? devices : std::vector<sys::Device>()) {
            work.keep(device);
        }
        return work.finish();
    } catch (...) {
        work.undo();
        throw;
    }
}

std::vector<std::string> disable(const std::vector<std::string>& names, bool until_reboot) {
    Enabled enabled;
    std::vector<std::string> account;
    std::vector<std::string> present;
    for (const std::string& name : names) {
        // A device that has gone may still be set up for the next boot.
        const bool was_kept =
            !until_reboot && name.find('/') == std::string::npos && unpersist(name);
        if (was_kept) {
            account.push_back(printable(name) + ": no longer enabled at boot");
        }
        const bool exists = if_nametoindex(name.c_str()) != 0;
        if (!exists && forget_gone(enabled, name)) {
            account.push_back(printable(name) + ": has gone, and its marker with it");
        } else if (exists || !was_kept) {
            present.push_back(name);  // a name that nothing knows is refused below
        }
    }
    for (const sys::Device& device : devices_named(present)) {
        std::ranges::move(Pricing::end(enabled, device), std::back_inserter(account));
    }
    if (enabled.devices.empty() && !enabled.algorithm_before.empty()) {
        if (sys::read_setting(kDefaultAlgorithm) == LINMIMD_CC_NAME) {
            sys::write_setting(kDefaultAlgorithm, enabled.algorithm_before);
            account.push_back("new TCP connections use " + enabled.algorithm_before + " again");
        }
        enabled.algorithm_before.clear();
        enabled.save();
    }
    if (enabled.devices.empty()) {
        enabled.uses_sender = false;
        enabled.save();
        if (retire_sender()) {
            account.emplace_back("the BPF sender is unloaded");
        }
    }
    return account;
}

}  // namespace linmimd::host
