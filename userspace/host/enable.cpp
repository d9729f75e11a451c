// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/enable.h"

#include <fmt/core.h>
#include <linmimd/sockopt.h>

#include <algorithm>
#include <functional>
#include <random>

#include "host/enabled.h"
#include "host/follow.h"
#include "host/module.h"
#include "host/persist.h"
#include "marker/classifier.h"
#include "marker/placed.h"
#include "model/text.h"
#include "sys/files.h"

namespace linmimd::host {
namespace {

constexpr const char* kAlgorithm = "/proc/sys/net/ipv4/tcp_congestion_control";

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

// Ours, unless somebody has taken it off since.
std::optional<marker::Marker> own_marker(const Enabled& enabled, const sys::Device& device) {
    if (const auto entry = enabled.devices.find(device.index); entry != enabled.devices.end()) {
        for (const marker::Marker& found : marker::find_markers({device})) {
            if ((found.kind == marker::Kind::kQdisc) == entry->second.is_qdisc) {
                return found;
            }
        }
    }
    return std::nullopt;
}

class Enabling {
public:
    explicit Enabling(const EnableOptions& options) : options_(options) {}

    void price(const sys::Device& device) {
        const auto before = own_marker(enabled_, device);
        if (!before && !marker::find_markers({device}).empty()) {
            return leave_alone(device);
        }
        const marker::Capacity capacity =
            options_.rate ? marker::Capacity{*options_.rate, ""} : marker::require_capacity(device);
        const Seconds round_trip =
            options_.round_trip.value_or(Seconds(raem_default_config().rtt_us / 1e6));
        std::vector<RaemChange> changes = marker::options_for(capacity);
        const RaemOption& rtt = raem_option(TCA_RAEM_RTT);
        changes.push_back({&rtt, rtt.parse(format_time(round_trip))});
        const std::string queues = join(marker::Link::of(device).kinds, " and ");

        const bool is_qdisc = before ? change(device, *before, changes) : place(device, changes);
        enabled_.devices[device.index] = {is_qdisc, options_.rate ? 0 : follower_};
        say(device,
            fmt::format("priced at {}, {}, for a round trip of {}", format_rate(capacity.rate),
                        options_.rate ? "as given" : "by its " + capacity.source,
                        format_time(round_trip)));
        say(device, is_qdisc
                        ? "the marker is the raem qdisc, since the eBPF form cannot be had here"
                        : "the marker is an eBPF classifier, and the queueing stays as it is" +
                              (queues.empty() ? "" : ": " + queues));
        if (!options_.rate) {
            followed_[device.index] = capacity;
            say(device, "the rate will follow any change of its shaper or link speed");
        }
    }

    void choose_algorithm() {
        const std::string before = sys::read_setting(kAlgorithm);
        if (before == LINMIMD_CC_NAME) {
            return;
        }
        try {
            require_module();
            sys::write_setting(kAlgorithm, LINMIMD_CC_NAME);
        } catch (const std::exception& error) {
            // A router that sends nothing of its own needs no module.
            account_.push_back(
                fmt::format("this host's own connections keep {}: {}", before, error.what()));
            return;
        }
        undo_.emplace_back([before] { sys::write_setting(kAlgorithm, before); });
        enabled_.algorithm_before = before;
        account_.push_back("new TCP connections use linmimd, in place of " + before);
    }

    void keep(const sys::Device& device) {
        std::vector<std::string> words;
        if (options_.rate) {
            words.push_back("--rate " + format_rate(*options_.rate));
        }
        if (options_.round_trip) {
            words.push_back("--rtt " + format_time(*options_.round_trip));
        }
        if (options_.marker_only) {
            words.emplace_back("--marker-only");
        }
        say(device, "this is done again at every boot, by " + persist(device.name, words));
    }

    std::vector<std::string> finish() {
        if (!followed_.empty()) {
            follow_capacities(follower_, followed_);
        }
        enabled_.save();
        return account_;
    }

    void undo() const {
        // NOLINTNEXTLINE(modernize-loop-convert): clang 14 cannot parse views::reverse
        for (auto step = undo_.rbegin(); step != undo_.rend(); ++step) {
            (*step)();
        }
    }

private:
    void say(const sys::Device& device, const std::string& text) {
        account_.push_back(printable(device.name) + ": " + text);
    }

    void leave_alone(const sys::Device& device) {
        if (options_.rate || options_.round_trip) {
            throw std::runtime_error(
                fmt::format("{} has a marker that enable did not add; alter it with linmimd raem "
                            "change or tc, or remove it first",
                            printable(device.name)));
        }
        say(device, "has a marker already, which is left as it is");
    }

    bool place(const sys::Device& device, const std::vector<RaemChange>& changes) {
        const bool is_qdisc = marker::place_marker(device, changes);
        undo_.emplace_back([=] { marker::remove_marker(device, is_qdisc); });
        return is_qdisc;
    }

    bool change(const sys::Device& device, const marker::Marker& before,
                std::vector<RaemChange> changes) {
        const bool is_qdisc = before.kind == marker::Kind::kQdisc;
        marker::change_marker(device, is_qdisc, changes);
        for (RaemChange& back : changes) {
            back.value = back.option->get(before.config);
        }
        undo_.emplace_back([=] { marker::change_marker(device, is_qdisc, changes); });
        return is_qdisc;
    }

    const EnableOptions& options_;
    Enabled enabled_;
    std::uint64_t follower_ = std::random_device()() + 1ULL;
    std::map<int, marker::Capacity> followed_;
    std::vector<std::function<void()>> undo_;
    std::vector<std::string> account_;
};

}  // namespace

std::vector<std::string> enable(const std::vector<std::string>& names,
                                const EnableOptions& options) {
    const std::vector<sys::Device> devices = devices_named(names);
    Enabling work(options);
    if (options.persist) {
        require_persistence();
    }
    try {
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
        if (!was_kept || std::ranges::count(sys::Device::all(), name, &sys::Device::name) > 0) {
            present.push_back(name);
        }
    }
    for (const sys::Device& device : devices_named(present)) {
        const auto found = own_marker(enabled, device);
        if (found) {
            marker::remove_marker(device, found->kind == marker::Kind::kQdisc);
        }
        account.push_back(printable(device.name) + (found ? ": the marker is removed"
                                                          : ": has no marker that enable added"));
        enabled.devices.erase(device.index);
        enabled.save();
    }
    if (enabled.devices.empty() && !enabled.algorithm_before.empty()) {
        if (sys::read_setting(kAlgorithm) == LINMIMD_CC_NAME) {
            sys::write_setting(kAlgorithm, enabled.algorithm_before);
            account.push_back("new TCP connections use " + enabled.algorithm_before + " again");
        }
        enabled.algorithm_before.clear();
        enabled.save();
    }
    return account;
}

}  // namespace linmimd::host
