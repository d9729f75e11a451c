// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/bpf_sender.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <random>
#include <utility>

#include "host/cgroup.h"
#include "host/sender/aead_sockets.h"
#include "host/sender/devices.h"
#include "host/sender/handover.h"
#include "host/sender/keeper.h"
#include "host/sender/objects.h"
#include "host/sender/parameters.h"
#include "sys/error.h"
#include "sys/netlink.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

struct CgroupHook {
    const char* program;
    bpf_attach_type type;
};

constexpr CgroupHook kSetter{SENDER_SETTER_NAME, BPF_CGROUP_SETSOCKOPT};
// The anchor comes first and goes last, so that whatever is left of a sender can be found.
constexpr std::array<CgroupHook, 4> kCgroupHooks{{{SENDER_ANCHOR_NAME, BPF_CGROUP_GETSOCKOPT},
                                                  kSetter,
                                                  {"linmimd_close", BPF_CGROUP_INET_SOCK_RELEASE},
                                                  {"linmimd_wishes", BPF_CGROUP_SOCK_OPS}}};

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
    }
}

void unregister_algorithm(std::uint32_t id) {
    const std::uint32_t only = 0;
    if (const sys::Fd map(bpf_map_get_fd_by_id(id)); map) {
        bpf_map_delete_elem(map.get(), &only);
    }
}

void take_down(const BpfSender& sender) {
    if (const std::uint32_t id = sender.config().algorithm_id; id != 0) {
        const Handover handover(sender, SENDER_LEAVES);
        unregister_algorithm(id);
        handover.run();
    }
    sys::in_each_namespace(uncover_devices);
    std::for_each(kCgroupHooks.rbegin(), kCgroupHooks.rend(), detach_hook);
    // The keeper sees this, and ends.
    std::filesystem::remove_all(kBpfParameters);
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

// Nothing changes until the kernel has accepted every program.
void install(const std::optional<BpfSender>& old, const std::function<void()>& make_way) {
    sender_config config = old ? carried_over(old->config()) : first_config();
    const sys::BpfObject hooks = load_socket_hooks(old);
    const BpfSender sender(hooks.program(SENDER_ANCHOR_NAME));
    sys::BpfObject algorithm = load_algorithm(sender);
    const sys::BpfProgram egress = load_egress(sender);
    const Handover handover(sender, SENDER_ARRIVES);
    make_way();
    try {
        config.egress_id = egress.id();
        config.keeper = std::random_device()();
        sender.save(config);
        attach_hooks(hooks);
        sys::in_each_namespace([&] { cover_devices(egress); });
        unregister_algorithm(config.algorithm_id);
        config.algorithm_id = algorithm.register_operations("linmimd_ops");
        config.digest = sender_digest();
        sender.save(config);
        handover.run();
        publish_settings(config.settings);
        start_keeper();
    } catch (...) {
        if (!old) {
            take_down(sender);
        }
        throw;
    }
}

}  // namespace

std::optional<BpfSender> BpfSender::find() {
    const sys::Fd cgroup = open_root_cgroup();
    std::vector<sys::BpfProgram> hooks;
    for (const CgroupHook& hook : kCgroupHooks) {
        if (auto program = find_hook(cgroup, hook)) {
            hooks.push_back(std::move(*program));
        }
    }
    return hooks.empty() ? std::nullopt : std::optional(BpfSender(std::move(hooks)));
}

bool BpfSender::hooks_setsockopt() {
    return find_hook(open_root_cgroup(), kSetter).has_value();
}

void BpfSender::unhook_setsockopt() {
    detach_hook(kSetter);
}

sys::Fd BpfSender::lock() {
    if (geteuid() != 0) {
        throw std::runtime_error("cannot change the sender: not permitted; run it as root");
    }
    sys::Fd file = sys::Fd::open("/run/linmimd-sender.lock", O_RDONLY | O_CREAT, 0600);
    sys::check(flock(file.get(), LOCK_EX), "flock");
    return file;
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

bool load_bpf_sender(const std::function<void()>& make_way) {
    const sys::Fd lock = BpfSender::lock();
    const auto old = BpfSender::find();
    if (!old || old->config().digest != sender_digest()) {
        install(old, make_way);
        return !old;
    }
    publish_settings(old->config().settings);
    cover_all_devices(*old);
    start_keeper();
    return false;
}

void reload_bpf_sender() {
    const sys::Fd lock = BpfSender::lock();
    install(BpfSender::find(), [] {});
}

bool unload_bpf_sender() {
    const sys::Fd lock = BpfSender::lock();
    const auto sender = BpfSender::find();
    if (sender) {
        take_down(*sender);
    }
    return sender.has_value();
}

std::string bpf_sender_fault() {
    const auto sender = BpfSender::find();
    return !sender                                      ? "its hooks are gone from the root cgroup"
           : sender->config().digest != sender_digest() ? "from another release of linmimd"
           : !is_sender_kept() ? "linmimd-keeper has ended, so new interfaces are not covered"
                               : "";
}

void change_bpf_sender(const std::function<void(sender_config&)>& change) {
    const sys::Fd lock = BpfSender::lock();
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
