// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/shaper/shaper.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>

#include <algorithm>
#include <cmath>

#include "host/agent/record.h"
#include "host/sender/pins.h"
#include "host/shaper/delay_line.h"
#include "shaper.skel.h"
#include "shaper/shaper_maps.h"
#include "shaper_cgroups.skel.h"
#include "sys/bpf_object.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

struct Hook {
    const char* program;
    bpf_attach_type type;
};

constexpr std::array<Hook, 3> kHooks{{{"linmimd_cap_ns", BPF_CGROUP_SOCK_OPS},
                                      {"linmimd_cap_in", BPF_CGROUP_INET_INGRESS},
                                      {SHAPER_ANCHOR_NAME, BPF_CGROUP_INET_EGRESS}}};
// The anchor is pinned first and goes last, so that whatever is left of a shaper can be found.
constexpr std::array<const char*, 4> kPrograms{SHAPER_ANCHOR_NAME, kHooks[0].program,
                                               kHooks[1].program, SHAPER_DIVERT_NAME};
constexpr const char* kCaps = "shaper_caps";
constexpr const char* kRuns = "shaper_runs";
constexpr const char* kSockets = "shaper_sockets";
constexpr const char* kLines = "shaper_lines";
constexpr const char* kBell = "shaper_bell";

// The first half is the release's.
using Basis = std::array<std::uint32_t, 2>;

Basis basis_for(const std::optional<sys::BpfProgram>& policy) {
    static const auto release =
        static_cast<std::uint32_t>(sys::digest_of(sys::embedded_object<shaper_cgroups_bpf>(), 0));
    return {release | 1U, policy ? policy->id() : 0};
}

std::optional<sys::BpfProgram> find_hook(const sys::Fd& cgroup, const Hook& hook) {
    return sys::BpfProgram::find_among(
        sys::attached_programs(cgroup.get(), hook.type).value_or(std::vector<std::uint32_t>()),
        hook.program);
}

// Zeroes if it has none.
shaper_cap cap_of(const sys::BpfMap& caps, std::uint32_t job) {
    shaper_cap cap{};
    if (caps.value_size() == sizeof(cap)) {
        bpf_map_lookup_elem(caps.fd(), &job, &cap);
    }
    return cap;
}

// A debt is in time, so that of a low rate would be far too long for a higher one.
void write_rate(const sys::BpfMap& caps, std::uint32_t job, shaper_cap cap, Rate rate) {
    const auto bytes = static_cast<__u64>(std::max(std::round(rate.bytes_per_second()), 1.0));
    const __u64 now =
        std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
    if (cap.rate == bytes) {
        return;
    }
    const double shrinks =
        std::min(static_cast<double>(cap.rate) / static_cast<double>(bytes), 1.0);
    for (__u64& due : cap.due_ns) {
        due = due > now ? now + static_cast<__u64>(static_cast<double>(due - now) * shrinks) : due;
    }
    cap.rate = bytes;
    caps.set(job, cap);
}

template <typename Key, typename Value, typename Wanted>
void erase_others(const sys::BpfMap& map, const std::map<Key, Value>& present,
                  const Wanted& wanted) {
    for (const auto& [key, value] : present) {
        if (!wanted.contains(key)) {
            map.store(&key, nullptr);
        }
    }
}

}  // namespace

Shaper::Shaper(sys::BpfProgram anchor) : anchor_(std::move(anchor)), bell_(map(kBell)) {}

std::optional<Shaper> Shaper::find() {
    auto anchor = pinned(SHAPER_ANCHOR_NAME);
    return anchor ? std::optional(Shaper(std::move(*anchor))) : std::nullopt;
}

Shaper Shaper::load(const std::optional<sys::BpfProgram>& policy, bool needs_btf) {
    sys::BpfObject object(needs_btf ? sys::embedded_object<shaper_cgroups_bpf>()
                                    : sys::embedded_object<shaper_bpf>());
    const Basis basis = basis_for(policy);
    object.preset(SHAPER_BASIS_MAP, std::as_bytes(std::span(basis)));
    if (policy) {
        object.share("policy_rules", policy->find_map("policy_rules").value());
    }
    if (const auto old = find(); old && old->anchor_.stamp(SHAPER_BASIS_MAP)[0] == basis[0]) {
        for (const char* name : {kCaps, kRuns, kSockets, kLines, kBell}) {
            object.share(name, old->map(name));
        }
    }
    object.load();
    for (const char* name : kPrograms) {
        const sys::BpfProgram program = object.program(name);
        sys::check_bpf(bpf_prog_bind_map(program.fd(), object.map(SHAPER_BASIS_MAP).fd(), nullptr),
                       "cannot bind a BPF map");
        pin(program, name);
    }
    return Shaper(object.program(SHAPER_ANCHOR_NAME));
}

void Shaper::unload() {
    sys::in_each_namespace(remove_delay_line);
    std::for_each(kPrograms.rbegin(), kPrograms.rend(), unpin);
}

bool Shaper::serves(const std::optional<sys::BpfProgram>& policy) const {
    return std::ranges::all_of(kPrograms, [basis = basis_for(policy), this](const char* name) {
        const auto program = pinned(name);
        return program && program->stamp(SHAPER_BASIS_MAP) == basis &&
               program->find_map(kSockets)->id() == map(kSockets).id();
    });
}

// NOLINTNEXTLINE(readability-convert-member-functions-to-static): one must be loaded
void Shaper::attach(const std::filesystem::path& cgroup) const {
    const sys::Fd folder = sys::Fd::open(cgroup, O_RDONLY | O_DIRECTORY);
    for (const Hook& hook : kHooks) {
        const sys::BpfProgram program = pinned(hook.program).value();
        if (const auto present = find_hook(folder, hook);
            !present || present->id() != program.id()) {
            sys::check_bpf(program.attach(folder.get(), hook.type, BPF_F_ALLOW_MULTI,
                                          present ? &*present : nullptr),
                           "cannot attach the shaper");
        }
    }
}

void Shaper::detach(const std::filesystem::path& cgroup) {
    const sys::Fd folder = sys::Fd::open(cgroup, O_RDONLY | O_DIRECTORY);
    for (const Hook& hook : kHooks) {
        if (const auto program = find_hook(folder, hook)) {
            sys::check_bpf(bpf_prog_detach2(program->fd(), folder.get(), hook.type),
                           "cannot detach the shaper");
        }
    }
}

void Shaper::set_caps(const std::map<std::uint32_t, Rate>& by_job) const {
    const sys::BpfMap caps = map(kCaps);
    auto present = caps.entries<std::uint32_t, shaper_cap>();
    for (const auto& [job, rate] : by_job) {
        write_rate(caps, job, present[job], rate);
    }
    erase_others(caps, present, by_job);
}

void Shaper::change_cap(std::uint32_t job, Rate rate) const {
    const sys::BpfMap caps = map(kCaps);
    if (const shaper_cap cap = cap_of(caps, job); cap.rate != 0) {
        write_rate(caps, job, cap, rate);
    }
}

std::array<double, 2> Shaper::bytes_of(std::uint32_t job) const {
    const shaper_cap cap = cap_of(map(kCaps), job);
    return {static_cast<double>(cap.bytes[SHAPER_OUT]), static_cast<double>(cap.bytes[SHAPER_IN])};
}

void Shaper::set_runs(const std::map<std::uint64_t, std::uint32_t>& jobs_by_cgroup) const {
    const sys::BpfMap runs = map(kRuns);
    auto present = runs.entries<std::uint64_t, std::uint32_t>();
    for (const auto& [cgroup, job] : jobs_by_cgroup) {
        if (present[cgroup] != job) {
            runs.store(&cgroup, &job);
        }
    }
    erase_others(runs, present, jobs_by_cgroup);
}

void Shaper::keep_lines() const {
    const sys::BpfMap lines = map(kLines);
    const sys::BpfProgram classifier = pinned(SHAPER_DIVERT_NAME).value();
    auto asked = lines.entries<Cookie, std::uint32_t>();
    asked.emplace(own_cookie(), SHAPER_LINE_WANTED);
    std::map<Cookie, std::uint32_t> found;
    std::exception_ptr fault;
    const auto keep = [&] {
        if (const Cookie network = own_cookie(); asked.contains(network) || asked.contains(0)) {
            try {
                found[network] = SHAPER_LINE_WANTED;
                keep_delay_line(classifier);
                found[network] = SHAPER_LINE_READY;
            } catch (const std::runtime_error&) {
                fault = std::current_exception();
            }
        }
    };
    if (asked.size() > 1) {
        sys::in_each_namespace(keep);
    } else {
        keep();
    }
    if (asked.contains(0)) {
        found[0] = fault ? SHAPER_LINE_WANTED : SHAPER_LINE_READY;
    }
    for (const auto& [network, line] : found) {
        lines.store(&network, &line);
    }
    // One that no process or mount has ever shown stays, or its sockets would ask without end.
    std::erase_if(asked, [](const auto& entry) { return entry.second != SHAPER_LINE_READY; });
    erase_others(lines, asked, found);
    if (fault) {
        std::rethrow_exception(fault);
    }
}

void Shaper::exempt(const sys::Fd& socket) const {
    shaper_socket state{};
    state.is_exempt = 1;
    map(kSockets).set(socket.get(), state);
}

void Shaper::silence_bell() const {
    const std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> ring(
        ring_buffer__new(
            bell(), [](void*, void*, std::size_t) { return 0; }, nullptr, nullptr),
        ring_buffer__free);
    if (ring) {
        ring_buffer__consume(ring.get());
    }
}

}  // namespace linmimd::host
