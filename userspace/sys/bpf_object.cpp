// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/bpf_object.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>

#include "sys/error.h"

namespace linmimd::sys {
namespace {

// Errors are reported in one line of our own. LINMIMD_DEBUG=1 adds libbpf's account of them.
const bool kQuiet = std::getenv("LINMIMD_DEBUG") == nullptr && libbpf_set_print(nullptr) != nullptr;

constexpr std::size_t kLogBytes = 4U << 20U;

// The verifier's last words before its statistics name what it would not have.
std::string refusal(int error, std::string_view log) {
    log = log.substr(0, log.rfind("\nprocessed "));
    log = log.substr(0, log.find_last_not_of('\n') + 1);
    if (!log.empty() && !log.starts_with("processed ")) {
        return "the kernel's verifier says: " + std::string(log.substr(log.rfind('\n') + 1));
    }
    if (error == EPERM) {
        return geteuid() != 0 ? "not permitted; run it as root"
                              : "not permitted even to root, as in a container or under a seccomp "
                                "filter; it needs the host's CAP_BPF and CAP_NET_ADMIN";
    }
    return error == ENOSYS ? "this kernel lacks CONFIG_BPF_SYSCALL"
                           : std::generic_category().message(error) +
                                 "; LINMIMD_DEBUG=1 shows libbpf's account";
}

bpf_map* map_named(const bpf_object* object, const char* name) {
    bpf_map* map = bpf_object__find_map_by_name(object, name);
    if (map == nullptr) {
        throw std::logic_error(std::string("the BPF object has no map ") + name);
    }
    return map;
}

Fd copy_of(int fd) {
    return Fd(check(fcntl(fd, F_DUPFD_CLOEXEC, 0), "dup"));
}

}  // namespace

BpfObject::BpfObject(std::span<const std::byte> elf)
    : log_(kLogBytes), object_(nullptr, bpf_object__close) {
    bpf_object_open_opts options{};
    options.sz = sizeof(options);
    if (kQuiet) {
        options.kernel_log_buf = log_.data();
        options.kernel_log_size = log_.size();
    }
    object_.reset(bpf_object__open_mem(elf.data(), elf.size(), &options));
    if (!object_) {
        throw_errno("cannot open the BPF program");
    }
}

void BpfObject::resize(const char* map, std::uint32_t entries) {
    check_bpf(bpf_map__set_max_entries(map_named(object_.get(), map), entries),
              "cannot size a BPF map");
}

void BpfObject::share(const char* map, const BpfMap& existing) {
    check_bpf(bpf_map__reuse_fd(map_named(object_.get(), map), existing.fd()),
              "cannot share a BPF map");
}

void BpfObject::preset(const char* map, std::span<const std::byte> value) {
    check_bpf(bpf_map__set_initial_value(map_named(object_.get(), map), value.data(), value.size()),
              "cannot fill a BPF map");
}

void BpfObject::load() {
    if (const int result = bpf_object__load(object_.get()); result < 0) {
        throw std::runtime_error("cannot load the BPF program: " + refusal(-result, log_.data()));
    }
}

BpfProgram BpfObject::program(const char* name) const {
    return BpfProgram(
        copy_of(bpf_program__fd(bpf_object__find_program_by_name(object_.get(), name))));
}

BpfMap BpfObject::map(const char* name) const {
    const bpf_map* map = map_named(object_.get(), name);
    return {copy_of(bpf_map__fd(map)), bpf_map__value_size(map)};
}

void BpfObject::register_operations(const char* map) {
    bpf_link* link = bpf_map__attach_struct_ops(map_named(object_.get(), map));
    check_bpf(link != nullptr ? 0 : -errno, "cannot register the algorithm");
    bpf_link__disconnect(link);
    bpf_link__destroy(link);
}

}  // namespace linmimd::sys
