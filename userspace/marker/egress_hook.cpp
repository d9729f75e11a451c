// SPDX-License-Identifier: GPL-2.0-or-later
#include "marker/egress_hook.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fmt/core.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <set>

#include "marker/filters.h"
#include "raem_maps.h"
#include "sender/sender_maps.h"
#include "sys/qdisc.h"

namespace linmimd::marker {
namespace {

// From Linux 6.6, and so not in Debian 12's headers: BPF_TCX_EGRESS, BPF_F_BEFORE,
// BPF_F_AFTER, and the request that names a program to follow.
constexpr int kTcxEgress = 47;
constexpr unsigned kBefore = 1U << 3U;
constexpr unsigned kAfter = 1U << 4U;
struct TcxRequest {
    int ifindex, program, type;
    unsigned flags;
    int replaced, relative;
};

// Early, but not a number that somebody's script is likely to want.
constexpr std::uint32_t kPriority = 13;

// The kind of qdisc in the slot that clsact and ingress share; empty if there is none.
std::string hook_qdisc(int ifindex) {
    std::string kind;
    sys::for_each_qdisc(ifindex, [&](const sys::Qdisc& qdisc) {
        if (qdisc.kind == "clsact" || qdisc.kind == "ingress") {
            kind = qdisc.kind;
        }
    });
    return kind;
}

bpf_tc_hook tc_hook(int ifindex, int points) {
    bpf_tc_hook hook{};
    hook.sz = sizeof(hook);
    hook.ifindex = ifindex;
    hook.attach_point = static_cast<bpf_tc_attach_point>(points);
    return hook;
}

bpf_tc_opts tc_filter(std::uint32_t priority, std::uint32_t handle, int program) {
    bpf_tc_opts filter{};
    filter.sz = sizeof(filter);
    filter.priority = priority;
    filter.handle = handle;
    filter.prog_fd = program;
    return filter;
}

}  // namespace

std::optional<EgressHook::Attached> EgressHook::find() const {
    const char* name = role_ == Role::kMarker ? RAEM_PROGRAM_NAME : SENDER_EGRESS_NAME;
    const auto is_others = [](std::uint32_t id) {
        return !sys::BpfProgram::find_among({id}, SENDER_EGRESS_NAME);
    };
    std::string first;
    for (const std::uint32_t id :
         sys::attached_programs(device_.index, kTcxEgress).value_or(std::vector<std::uint32_t>())) {
        if (auto program = sys::BpfProgram::find_among({id}, name)) {
            return Attached{std::move(*program), Kind::kTcx, 0, 0, first};
        }
        first =
            first.empty() && is_others(id) ? fmt::format("the BPF program with id {}", id) : first;
    }
    for (const Filter& filter : filters(device_.index, TC_H_MIN_EGRESS)) {
        if (auto program = sys::BpfProgram::find_among({filter.program}, name)) {
            return Attached{std::move(*program), Kind::kClsact, filter.priority, filter.handle,
                            first};
        }
        // A handle of 0 only announces a priority.
        if (first.empty() && filter.handle != 0 && is_others(filter.program)) {
            first = fmt::format("the {} filter at priority {}", filter.kind, filter.priority);
        }
    }
    return std::nullopt;
}

bool EgressHook::lacks_place() const {
    return !sys::attached_programs(device_.index, kTcxEgress) &&
           hook_qdisc(device_.index) != "clsact";
}

bool EgressHook::needs_clsact() const {
    if (sys::attached_programs(device_.index, kTcxEgress)) {
        return false;
    }
    const std::string kind = hook_qdisc(device_.index);
    if (kind == "ingress") {
        throw std::runtime_error(device_.name +
                                 " has an ingress qdisc, which leaves no egress hook "
                                 "on this kernel; put clsact in its place, or use the raem qdisc");
    }
    return kind.empty();
}

std::optional<EgressHook::Attached> EgressHook::leader() const {
    return role_ == Role::kMarker ? EgressHook(device_, Role::kSender).find() : std::nullopt;
}

// With no link, so that it needs no pin in order to outlive us.
void EgressHook::attach_tcx(const sys::BpfProgram& program) const {
    const auto ahead = leader();
    const TcxRequest request{device_.index,
                             program.fd(),
                             kTcxEgress,
                             ahead ? kAfter : kBefore,
                             0,
                             ahead ? ahead->program.fd() : 0};
    sys::check_bpf(syscall(SYS_bpf, BPF_PROG_ATTACH, &request, sizeof(request)) == 0 ? 0 : -errno,
                   "cannot attach to " + device_.name);
}

void EgressHook::attach(const sys::BpfProgram& program, std::uint32_t handle) const {
    if (sys::attached_programs(device_.index, kTcxEgress)) {
        attach_tcx(program);
    } else if (needs_clsact()) {
        bpf_tc_hook hook = tc_hook(device_.index, BPF_TC_EGRESS);
        if (const int result = bpf_tc_hook_create(&hook); result != -EEXIST) {
            sys::check_bpf(result, "cannot add clsact to " + device_.name);
        }
        try {
            attach_filter(program, handle);
        } catch (...) {
            remove_unused_clsact();
            throw;
        }
    } else {
        attach_filter(program, handle);
    }
}

void EgressHook::attach_filter(const sys::BpfProgram& program, std::uint32_t handle) const {
    const auto ahead = leader();
    const std::uint32_t least = ahead ? ahead->priority + 1 : 1;
    const std::uint32_t usual = std::max(role_ == Role::kMarker ? kPriority : kPriority - 1, least);
    std::set<std::uint32_t> taken;
    for (const Filter& filter : filters(device_.index, TC_H_MIN_EGRESS)) {
        if (filter.priority >= least) {
            taken.insert(filter.priority);
        }
    }
    // Just before the first, and the sender leaves room for a marker. Failing that, a priority is
    // shared only by filters of one kind and protocol, where the newest runs first.
    const std::uint32_t gap = role_ == Role::kMarker ? 1 : 2;
    std::uint32_t priority =
        taken.empty() ? usual : std::clamp(std::max(*taken.begin(), gap) - gap, least, usual);
    const bpf_tc_hook hook = tc_hook(device_.index, BPF_TC_EGRESS);
    for (;; ++priority) {
        bpf_tc_opts filter = tc_filter(priority, handle, program.fd());
        const int result = bpf_tc_attach(&hook, &filter);
        if (result != -EINVAL || !taken.contains(priority)) {
            sys::check_bpf(result, "cannot attach to " + device_.name);
            return;
        }
    }
}

void EgressHook::replace(const Attached& attached, const sys::BpfProgram& program) const {
    const std::string what = "cannot replace the classifier on " + device_.name;
    if (attached.kind == Kind::kTcx) {
        sys::check_bpf(program.attach(device_.index, kTcxEgress, 0, &attached.program), what);
    } else {
        const bpf_tc_hook hook = tc_hook(device_.index, BPF_TC_EGRESS);
        bpf_tc_opts filter = tc_filter(attached.priority, attached.handle, program.fd());
        filter.flags = BPF_TC_F_REPLACE;
        sys::check_bpf(bpf_tc_attach(&hook, &filter), what);
    }
}

void EgressHook::detach(const Attached& attached) const {
    const bpf_tc_hook hook = tc_hook(device_.index, BPF_TC_EGRESS);
    const bpf_tc_opts filter = tc_filter(attached.priority, attached.handle, 0);
    sys::check_bpf(attached.kind == Kind::kTcx
                       ? bpf_prog_detach2(attached.program.fd(), device_.index,
                                          static_cast<bpf_attach_type>(kTcxEgress))
                       : bpf_tc_detach(&hook, &filter),
                   "cannot detach from " + device_.name);
}

void EgressHook::remove_unused_clsact() const {
    if (filters(device_.index, TC_H_MIN_EGRESS).empty() &&
        filters(device_.index, TC_H_MIN_INGRESS).empty()) {
        bpf_tc_hook hook = tc_hook(device_.index, BPF_TC_INGRESS | BPF_TC_EGRESS);
        sys::check_bpf(bpf_tc_hook_destroy(&hook), "cannot remove clsact from " + device_.name);
    }
}

}  // namespace linmimd::marker
