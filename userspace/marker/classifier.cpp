// SPDX-License-Identifier: GPL-2.0-or-later
#include "marker/classifier.h"

#include <fmt/core.h>
#include <linux/if_arp.h>

#include <algorithm>
#include <chrono>

#include "marker/egress_hook.h"
#include "marker/link.h"
#include "marker/qdisc.h"
#include "model/notices.h"
#include "model/text.h"
#include "raem.skel.h"
#include "raem_maps.h"
#include "sys/bpf_object.h"

namespace linmimd::marker {
namespace {

__u32 link_header_bytes(const sys::Device& device) {
    switch (device.type) {
        case ARPHRD_ETHER:
        case ARPHRD_LOOPBACK:
        case ARPHRD_NONE:
        case ARPHRD_PPP:
        case ARPHRD_RAWIP:
        case ARPHRD_SIT:
        case ARPHRD_TUNNEL:
        case ARPHRD_TUNNEL6:
            return device.header_bytes();
        default:
            throw std::runtime_error(device.name +
                                     " is neither Ethernet nor plain IP; use the raem qdisc");
    }
}

sys::BpfMap settings_map(const sys::BpfProgram& program) {
    return program.map("raem_settings", sizeof(raem_settings));
}

sys::BpfMap cpu_map(const sys::BpfProgram& program) {
    return program.map("raem_cpu", sizeof(raem_cpu));
}

// Whose classifier it is. The options and counts of another revision can still be read.
enum class Origin { kThisRelease, kOtherRevision, kUnreadable };

Origin origin_of(const sys::BpfProgram& program) {
    const auto [version, revision] = program.stamp(STAMP_SECTION);
    if (version != RAEM_VERSION) {
        return Origin::kUnreadable;
    }
    return revision == RAEM_REVISION ? Origin::kThisRelease : Origin::kOtherRevision;
}

const raem_params& active_params(const raem_settings& settings) {
    return settings.slots[settings.active != 0 ? 1 : 0];
}

// Returns whether there are any.
bool list_ifbs(const sys::BpfMap& map) {
    std::vector<int> ifbs = ifbs_among(sys::Device::all());
    ifbs.resize(std::min<std::size_t>(ifbs.size(), RAEM_MOST_IFBS));
    for (const std::uint32_t known : map.keys()) {
        if (std::ranges::count(ifbs, static_cast<int>(known)) == 0) {
            map.erase(known);
        }
    }
    for (const int index : ifbs) {
        map.set(index, __u8{1});
    }
    return !ifbs.empty();
}

void configure(const sys::BpfProgram& program, raem_settings settings, const sys::Device& device,
               const raem_config& config) {
    const sys::BpfMap map = settings_map(program);
    const __u32 idle = settings.active != 0 ? 0 : 1;
    settings.link_header = link_header_bytes(device);
    settings.has_ifbs = static_cast<__u32>(list_ifbs(program.map("raem_ifbs", 1)));
    settings.slots[idle] = raem_params_make(&config);
    const auto capacity = Link::of(device).capacity;
    settings.slots[idle].fills_link =
        static_cast<__u32>(capacity && 8.0 * static_cast<double>(config.rate) >
                                           0.99 * capacity->net_bits_per_second());
    map.set(0, settings);
    settings.active = idle;
    map.set(0, settings);
}

sys::BpfProgram load_classifier(const sys::Device& device, const raem_config& config,
                                bool made_clsact, const sys::BpfProgram* forerunner = nullptr) {
    sys::BpfObject object(sys::embedded_object<raem_bpf>());
    if (forerunner != nullptr) {
        object.share("raem_cpu", cpu_map(*forerunner));
    }
    object.load();
    sys::BpfProgram program = object.program(RAEM_PROGRAM_NAME);
    raem_settings settings{};
    settings.made_clsact = static_cast<__u32>(made_clsact);
    configure(program, settings, device, config);
    return program;
}

tc_raem_xstats statistics_of(const sys::BpfProgram& program, const raem_params& params,
                             Origin origin) {
    tc_raem_xstats total{};
    const bool has_state = origin == Origin::kThisRelease;
    raem_state state{};
    if (has_state) {
        state =
            program.map("raem_shared", sizeof(raem_shared)).get<raem_shared>(0, BPF_F_LOCK).state;
    }
    for (const auto& bytes : cpu_map(program).bytes_of_cpus(0)) {
        const auto cpu = sys::Payload(bytes).as<raem_cpu>();
        raem_enter(&state, cpu.lane.batch);
        total.marks += cpu.stats.marks;
        total.drops += cpu.stats.drops;
        total.spared += cpu.stats.spared;
        total.unparsed += cpu.stats.unparsed;
    }
    // The program's clock is CLOCK_MONOTONIC, as this one is.
    const std::chrono::nanoseconds now = std::chrono::steady_clock::now().time_since_epoch();
    if (has_state) {
        raem_report(state, &params, now.count(), &total);
    }
    return total;
}

void replace_unreadable(const sys::Device& device, const EgressHook::Attached& attached,
                        const std::vector<RaemChange>& options) {
    if (std::ranges::count(options, &raem_option(TCA_RAEM_RATE64), &RaemChange::option) == 0) {
        throw std::runtime_error(unreadable_message(device.name));
    }
    const raem_config config = apply_changes(raem_default_config(), options);
    EgressHook(device).replace(attached, load_classifier(device, config, false));
    warn(printable(device.name) +
         ": another release's classifier is replaced, and has only the options given now");
}

EgressHook::Attached require_attached(const sys::Device& device) {
    if (auto attached = EgressHook(device).find()) {
        return std::move(*attached);
    }
    throw std::runtime_error(fmt::format(
        "{0} has no RAEM classifier; add one with: linmimd raem attach {0}", device.name));
}

}  // namespace

std::vector<int> ifbs_among(const std::vector<sys::Device>& devices) {
    std::vector<int> indices;
    for (const sys::Device& device : devices) {
        if (device.kind == "ifb") {
            indices.push_back(device.index);
        }
    }
    return indices;
}

void attach_classifier(const sys::Device& device, const std::vector<RaemChange>& options) {
    const raem_config config = apply_changes(raem_default_config(), options);
    const sys::Fd lock = sys::lock_out_other_commands();
    const EgressHook hook(device);
    if (hook.find()) {
        throw std::runtime_error(
            fmt::format("{0} has a RAEM classifier already; alter it with: linmimd raem change {0}",
                        device.name));
    }
    hook.attach(load_classifier(device, config, hook.needs_clsact()));
}

void change_classifier(const sys::Device& device, const std::vector<RaemChange>& changes) {
    const sys::Fd lock = sys::lock_out_other_commands();
    const EgressHook::Attached attached = require_attached(device);
    const Origin origin = origin_of(attached.program);
    if (origin == Origin::kUnreadable) {
        return replace_unreadable(device, attached, changes);
    }
    const auto settings = settings_map(attached.program).get<raem_settings>(0);
    const raem_config& before = active_params(settings).config;
    const raem_config config =
        apply_changes(before.rate != 0 ? before : raem_default_config(), changes);
    if (origin == Origin::kOtherRevision) {
        EgressHook(device).replace(
            attached,
            load_classifier(device, config, settings.made_clsact != 0, &attached.program));
    } else {
        configure(attached.program, settings, device, config);
    }
}

void detach_classifier(const sys::Device& device) {
    const sys::Fd lock = sys::lock_out_other_commands();
    const EgressHook hook(device);
    const EgressHook::Attached attached = require_attached(device);
    hook.detach(attached);
    if (attached.kind == Kind::kClsact && origin_of(attached.program) != Origin::kUnreadable &&
        settings_map(attached.program).get<raem_settings>(0).made_clsact != 0) {
        hook.remove_unused_clsact();
    }
}

std::optional<Marker> find_classifier(const sys::Device& device) {
    const auto attached = EgressHook(device).find();
    if (!attached) {
        return std::nullopt;
    }
    const Origin origin = origin_of(attached->program);
    Marker marker{.device = device.name,
                  .kind = attached->kind,
                  .outdated = origin != Origin::kThisRelease,
                  .behind = attached->behind};
    if (origin != Origin::kUnreadable) {
        const auto settings = settings_map(attached->program).get<raem_settings>(0);
        marker.config = active_params(settings).config;
        if (marker.config.rate != 0) {
            marker.statistics = statistics_of(attached->program, active_params(settings), origin);
        }
    }
    return marker;
}

std::vector<Marker> find_markers(const std::vector<sys::Device>& devices) {
    const std::vector<Marker> qdiscs = find_qdiscs();
    std::vector<Marker> markers;
    for (const sys::Device& device : devices) {
        if (auto classifier = find_classifier(device)) {
            markers.push_back(std::move(*classifier));
        }
        std::ranges::copy_if(qdiscs, std::back_inserter(markers),
                             [&](const Marker& qdisc) { return qdisc.device == device.name; });
    }
    return markers;
}

}  // namespace linmimd::marker
