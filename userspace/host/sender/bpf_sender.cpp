// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/bpf_sender.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/syscall.h>
#include <sys/timex.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <utility>

#include "host/cgroup.h"
#include "host/sender/aead_sockets.h"
#include "host/sender/devices.h"
#include "host/sender/handover.h"
#include "host/sender/objects.h"
#include "host/sender/parameters.h"
#include "host/sender/pins.h"
#include "host/sender/sender.h"
#include "model/text.h"
#include "sys/error.h"
#include "sys/files.h"
#include "sys/netlink.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

struct CgroupHook {
    const char* program;
    bpf_attach_type type;
};

constexpr CgroupHook kSetter{SENDER_SETTER_NAME, BPF_CGROUP_SETSOCKOPT};
constexpr CgroupHook kWishes{"linmimd_wishes", BPF_CGROUP_SOCK_OPS};
// The anchor comes first and goes last, so that whatever is left of a sender can be found.
constexpr std::array<CgroupHook, 4> kCgroupHooks{{{SENDER_ANCHOR_NAME, BPF_CGROUP_GETSOCKOPT},
                                                  kSetter,
                                                  {"linmimd_close", BPF_CGROUP_INET_SOCK_RELEASE},
                                                  kWishes}};

sys::Fd open_root_cgroup() {
    return sys::Fd::open(cgroup_root(), O_RDONLY | O_DIRECTORY);
}

std::optional<sys::BpfProgram> find_hook(const sys::Fd& cgroup, const CgroupHook& hook) {
    return sys::BpfProgram::find_among(
        sys::attached_programs(cgroup.get(), hook.type).value_or(std::vector<std::uint32_t>()),
        hook.program);
}

void detach_hook(const CgroupHook& hook) {
    const sys::Fd cgroup = open_root_cgroup();
    if (const auto program = find_hook(cgroup, hook)) {
        sys::check_bpf(bpf_prog_detach2(program->fd(), cgroup.get(), hook.type),
                       "cannot detach the sender");
    }
}

void attach_hooks(const sys::BpfObject& hooks) {
    const sys::Fd cgroup = open_root_cgroup();
    for (const CgroupHook& hook : kCgroupHooks) {
        if (hook.type == kSetter.type && may_have_aead_sockets()) {
            detach_hook(hook);
            continue;
        }
        const auto present = find_hook(cgroup, hook);
        const int result =
            hooks.program(hook.program)
                .attach(cgroup.get(), hook.type, BPF_F_ALLOW_MULTI, present ? &*present : nullptr);
        if (result == -EPERM) {
            throw std::runtime_error(
                "another program holds a hook of the root cgroup for itself; find it with: bpftool "
                "cgroup tree");
        }
        sys::check_bpf(result, "cannot attach the sender");
        pin(hooks.program(hook.program), hook.program);
    }
}

// A socket's flags for callbacks are those of the last program to set them.
void put_wishes_last() {
    const sys::Fd cgroup = open_root_cgroup();
    const auto program = find_hook(cgroup, kWishes);
    if (program && sys::attached_programs(cgroup.get(), kWishes.type)->back() != program->id()) {
        detach_hook(kWishes);
        sys::check_bpf(program->attach(cgroup.get(), kWishes.type, BPF_F_ALLOW_MULTI),
                       "cannot attach the sender");
    }
}

void remove_module() {
    if (syscall(SYS_delete_module, "tcp_linmimd", O_NONBLOCK) != 0) {
        throw std::runtime_error(
            errno == EWOULDBLOCK
                ? "the tcp_linmimd module is in use, and only one sender can have the name; run "
                  "linmimd disable and linmimd policy clear, and let its connections end"
                : "cannot unload tcp_linmimd: " + std::generic_category().message(errno));
    }
}

// BPF has no wall clock, but it has TAI.
std::uint64_t tai_offset_ns() {
    timex clock{};
    return adjtimex(&clock) < 0 ? 0 : clock.tai * 1'000'000'000ULL;
}

void unregister_algorithm(std::uint32_t id) {
    const std::uint32_t only = 0;
    if (const sys::Fd map(bpf_map_get_fd_by_id(id)); map) {
        bpf_map_delete_elem(map.get(), &only);
    }
}

sender_config first_config() {
    timespec jiffy{};
    sys::check(clock_getres(CLOCK_MONOTONIC_COARSE, &jiffy), "clock_getres");
    sender_config config{};
    config.version = SENDER_VERSION;
    config.settings = configured_settings();
    config.jiffy_us = jiffy.tv_nsec / 1000;
    config.tai_offset_ns = tai_offset_ns();
    return config;
}

// In version 1 a delay target of 0 was the default, and so is not taken for a choice.
sender_config carried_over(sender_config config) {
    if (std::exchange(config.version, SENDER_VERSION) == 1 &&
        config.settings.delay_target_us == 0) {
        config.settings.delay_target_us = configured_settings().delay_target_us;
    }
    return config;
}

}  // namespace

std::optional<BpfSender> BpfSender::find() {
    std::vector<sys::BpfProgram> hooks;
    if (auto anchor = pinned(SENDER_ANCHOR_NAME)) {
        return BpfSender(std::move(*anchor));
    }
    const sys::Fd cgroup = open_root_cgroup();
    for (const CgroupHook& hook : kCgroupHooks) {
        if (auto program = find_hook(cgroup, hook)) {
            hooks.push_back(std::move(*program));
        }
    }
    return hooks.empty() ? std::nullopt : std::optional(BpfSender(std::move(hooks)));
}

bool BpfSender::has_traces() {
    return std::filesystem::exists(kBpfParameters) || find();
}

bool BpfSender::hooks_setsockopt() {
    return find_hook(open_root_cgroup(), kSetter).has_value();
}

bool BpfSender::is_whole() const {
    const sys::Fd cgroup = open_root_cgroup();
    const std::vector<std::string> offered =
        split(sys::read_setting("/proc/sys/net/ipv4/tcp_available_congestion_control"), ' ');
    return config().digest == sender_digest() && running_sender() != Sender::kModule &&
           std::ranges::count(offered, LINMIMD_CC_NAME) > 0 &&
           std::ranges::all_of(kCgroupHooks, [&](const CgroupHook& hook) {
               return hook.type == kSetter.type || find_hook(cgroup, hook);
           });
}

sender_config BpfSender::config() const {
    const auto config = sys::Payload(map(SENDER_CONFIG_MAP).bytes(0)).as<sender_config>();
    if (config.version > SENDER_VERSION) {
        throw std::runtime_error(
            fmt::format("the BPF sender is from another linmimd (version {} of its maps, and this "
                        "one knows {}); unload it with that linmimd",
                        config.version, SENDER_VERSION));
    }
    return config;
}

void BpfSender::save(const sender_config& config) const {
    map(SENDER_CONFIG_MAP).set(0, config);
}

sys::BpfMap BpfSender::map(const char* name) const {
    for (const sys::BpfProgram& hook : hooks_) {
        if (auto found = hook.find_map(name)) {
            return std::move(*found);
        }
    }
    throw std::runtime_error(std::string("the BPF sender has no map ") + name);
}

sys::BpfObject BpfSender::join(std::span<const std::byte> elf) const {
    sys::BpfObject object(elf);
    for (const char* name : SENDER_SHARED_MAPS) {
        object.share(name, map(name));
    }
    return object;
}

// Nothing changes until the kernel has accepted every program. The digest is written last.
void install_bpf_sender() {
    const auto old = BpfSender::find();
    sender_config config = old ? carried_over(old->config()) : first_config();
    const sys::BpfObject hooks = load_socket_hooks(old);
    const BpfSender sender(hooks.program(SENDER_ANCHOR_NAME));
    sys::BpfObject algorithm = load_algorithm(sender);
    const sys::BpfProgram egress = load_egress(sender);
    const Handover handover(sender, SENDER_ARRIVES);
    if (running_sender() == Sender::kModule) {
        remove_module();
    }
    config.digest = 0;
    std::ranges::fill(config.unused, 0);
    sender.save(config);
    attach_hooks(hooks);
    pin(egress, SENDER_EGRESS_NAME);
    sys::in_each_namespace([&] { cover_devices(egress); });
    unregister_algorithm(config.algorithm_id);
    config.algorithm_id = algorithm.map("linmimd_ops").id();
    sender.save(config);
    algorithm.register_operations("linmimd_ops");
    handover.run();
    publish_settings(config.settings);
    config.digest = sender_digest();
    sender.save(config);
}

void tend_bpf_sender(bool is_kept, bool in_all_namespaces) {
    change_bpf_sender([&](sender_config& config) {
        config.tai_offset_ns = tai_offset_ns();
        config.is_kept = static_cast<__u32>(is_kept);
    });
    if (has_aead_sockets()) {
        detach_hook(kSetter);
        unpin(kSetter.program);
    }
    put_wishes_last();
    auto egress = pinned(SENDER_EGRESS_NAME);
    if (!egress) {
        egress = load_egress(BpfSender::find().value());
        pin(*egress, SENDER_EGRESS_NAME);
    }
    if (in_all_namespaces) {
        sys::in_each_namespace([&] { cover_devices(*egress); });
    } else {
        cover_devices(*egress);
    }
}

void unload_bpf_sender() {
    if (const auto sender = BpfSender::find()) {
        sender_config config = sender->config();
        const Handover handover(*sender, SENDER_LEAVES);
        config.digest = 0;
        sender->save(config);
        unregister_algorithm(config.algorithm_id);
        // Its sockets and defaults would be taken for ours.
        if (running_sender() != Sender::kModule) {
            handover.run();
        }
    }
    sys::in_each_namespace(uncover_devices);
    unpin(SENDER_EGRESS_NAME);
    std::for_each(kCgroupHooks.rbegin(), kCgroupHooks.rend(), [](const CgroupHook& hook) {
        detach_hook(hook);
        unpin(hook.program);
    });
    std::filesystem::remove_all(kBpfParameters);
}

void change_bpf_sender(const std::function<void(sender_config&)>& change) {
    const auto sender = BpfSender::find();
    if (!sender) {
        throw std::runtime_error("the BPF sender is not loaded");
    }
    sender_config config = sender->config();
    change(config);
    sender->save(config);
    publish_settings(config.settings);
}

}  // namespace linmimd::host
