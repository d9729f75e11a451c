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

// The indices that one program can serve.
constexpr std::uint32_t kSharers = 256;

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

raem_span span_of(const sys::BpfProgram& program) {
    const auto [first, count] = program.stamp(RAEM_SPAN_SECTION);
    return {first, count};
}

std::uint32_t key_of(const sys::BpfProgram& program, const sys::Device& device) {
    return raem_key(span_of(program), device.index);
}

raem_settings settings_of(const sys::BpfProgram& program, const sys::Device& device) {
    return settings_map(program).get<raem_settings>(key_of(program, device));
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
    const std::uint32_t key = key_of(program, device);
    map.set(key, settings);
    settings.active = idle;
    map.set(key, settings);
}

sys::BpfProgram load_program(raem_span span, const sys::BpfProgram* forerunner = nullptr) {
    sys::BpfObject object(sys::embedded_object<raem_bpf>());
    object.preset(RAEM_SPAN_SECTION, std::as_bytes(std::span(&span, 1)));
    for (const char* map : {"raem_settings", "raem_shared", "raem_cpu"}) {
        object.resize(map, std::max(span.count, 1U));
    }
    if (forerunner != nullptr) {
        object.share("raem_cpu", cpu_map(*forerunner));
    }
    object.load();
    return object.program(RAEM_PROGRAM_NAME);
}

const sys::BpfProgram& configured(const sys::BpfProgram& program, const sys::Device& device,
                                  const raem_config& config, bool made_clsact) {
    raem_settings settings{};
    settings.made_clsact = static_cast<__u32>(made_clsact);
    configure(program, settings, device, config);
    return program;
}

tc_raem_xstats statistics_of(const sys::BpfProgram& program, std::uint32_t key,
                             const raem_params& params, Origin origin) {
    tc_raem_xstats total{};
    const bool has_state = origin == Origin::kThisRelease;
    raem_state state{};
    if (has_state) {
        state =
            program.map("raem_shared", sizeof(raem_shared)).get<raem_shared>(key, BPF_F_LOCK).state;
    }
    for (const auto& bytes : cpu_map(program).bytes_of_cpus(key)) {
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
    EgressHook(device).replace(attached, configured(load_program({}), device, config, false));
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

void attach_classifier(const sys::Device& device, const std::vector<RaemChange>& options,
                       SharedClassifiers* shared) {
    const raem_config config = apply_changes(raem_default_config(), options);
    link_header_bytes(device);
    const EgressHook hook(device);
    if (hook.find()) {
        throw std::runtime_error(
            fmt::format("{0} has a RAEM classifier already; alter it with: linmimd raem change {0}",
                        device.name));
    }
    const bool makes_clsact = hook.needs_clsact();
    if (shared == nullptr) {
        return hook.attach(configured(load_program({}), device, config, makes_clsact));
    }
    const std::uint32_t first = device.index / kSharers * kSharers;
    if (!shared->contains(first)) {
        shared->emplace(first, load_program({first, kSharers}));
    }
    hook.attach(configured(shared->at(first), device, config, makes_clsact));
}

void change_classifier(const sys::Device& device, const std::vector<RaemChange>& changes) {
    const EgressHook::Attached attached = require_attached(device);
    const Origin origin = origin_of(attached.program);
    if (origin == Origin::kUnreadable) {
        return replace_unreadable(device, attached, changes);
    }
    const auto settings = settings_of(attached.program, device);
    const raem_config& before = active_params(settings).config;
    const raem_config config =
        apply_changes(before.rate != 0 ? before : raem_default_config(), changes);
    if (origin == Origin::kOtherRevision) {
        EgressHook(device).replace(
            attached, configured(load_program(span_of(attached.program), &attached.program), device,
                                 config, settings.made_clsact != 0));
    } else {
        configure(attached.program, settings, device, config);
    }
}

void detach_classifier(const sys::Device& device) {
    const EgressHook hook(device);
    const EgressHook::Attached attached = require_attached(device);
    hook.detach(attached);
    if (attached.kind == Kind::kClsact && origin_of(attached.program) != Origin::kUnreadable &&
        settings_of(attached.program, device).made_clsact != 0) {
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
        const auto settings = settings_of(attached->program, device);
        marker.config = active_params(settings).config;
        if (marker.config.rate != 0) {
            marker.statistics = statistics_of(attached->program, key_of(attached->program, device),
                                              active_params(settings), origin);
        }
    }
    return marker;
}

std::string runs_before_classifier(const sys::Device& device) {
    const auto attached = EgressHook(device).find();
    return attached ? attached->behind : "";
}

std::vector<Marker> find_markers(const std::vector<sys::Device>& devices) {
    const sys::Snapshot snapshot;
    std::vector<Marker> markers;
    for (const sys::Device& device : devices) {
        if (auto classifier = find_classifier(device)) {
            markers.push_back(std::move(*classifier));
        }
        std::ranges::move(find_qdiscs({device}), std::back_inserter(markers));
    }
    return markers;
}

}  // namespace linmimd::marker
