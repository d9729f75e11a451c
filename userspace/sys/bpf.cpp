// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/bpf.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <unistd.h>

#include <array>

#include "sys/error.h"
#include "sys/netlink.h"

namespace linmimd::sys {
namespace {

// The kernel allows a program 64 maps, and a hook 64 programs.
constexpr std::size_t kMostIds = 64;

template <typename Info>
void describe(int fd, Info& info) {
    __u32 size = sizeof(info);
    check_bpf(bpf_obj_get_info_by_fd(fd, &info, &size), "cannot inspect a BPF object");
}

}  // namespace

int check_bpf(int result, const std::string& what) {
    if (result == -EPERM) {
        throw std::runtime_error(what + ": not permitted; run it as root");
    }
    if (result < 0) {
        throw std::system_error(-result, std::generic_category(), what);
    }
    return result;
}

std::uint32_t BpfMap::id() const {
    bpf_map_info info{};
    describe(fd(), info);
    return info.id;
}

std::vector<std::byte> BpfMap::bytes(std::uint32_t key) const {
    std::vector<std::byte> value(value_size_);
    lookup(key, value.data(), 0);
    return value;
}

std::vector<std::vector<std::byte>> BpfMap::bytes_of_cpus(std::uint32_t key) const {
    const std::size_t cpus = check_bpf(libbpf_num_possible_cpus(), "cannot count the CPUs");
    const std::size_t stride = (value_size_ + 7) / 8 * 8;
    std::vector<std::byte> all(cpus * stride);
    lookup(key, all.data(), 0);
    std::vector<std::vector<std::byte>> values;
    for (std::size_t cpu = 0; cpu < cpus; ++cpu) {
        const auto value = std::span(all).subspan(cpu * stride, value_size_);
        values.emplace_back(value.begin(), value.end());
    }
    return values;
}

std::vector<std::uint32_t> BpfMap::keys() const {
    std::vector<std::uint32_t> found;
    for (std::uint32_t next = 0;
         bpf_map_get_next_key(fd_.get(), found.empty() ? nullptr : &found.back(), &next) == 0;) {
        found.push_back(next);
    }
    return found;
}

void BpfMap::erase(std::uint32_t key) const {
    store(&key, nullptr);
}

bool BpfMap::next_entry(const void* after, void* key, void* value) const {
    return bpf_map_get_next_key(fd_.get(), after, key) == 0 &&
           bpf_map_lookup_elem(fd_.get(), key, value) == 0;
}

void BpfMap::lookup(std::uint32_t key, void* value, std::uint64_t flags) const {
    check_bpf(bpf_map_lookup_elem_flags(fd_.get(), &key, value, flags), "cannot read a BPF map");
}

void BpfMap::store(const void* key, const void* value) const {
    check_bpf(value != nullptr ? bpf_map_update_elem(fd_.get(), key, value, BPF_ANY)
                               : bpf_map_delete_elem(fd_.get(), key),
              "cannot write a BPF map");
}

std::optional<BpfProgram> BpfProgram::find_among(const std::vector<std::uint32_t>& ids,
                                                 const std::string& name) {
    for (const std::uint32_t id : ids) {
        const int fd = bpf_prog_get_fd_by_id(id);
        if (fd == -ENOENT) {
            continue;
        }
        BpfProgram program(Fd(check_bpf(fd, "cannot inspect BPF programs")));
        bpf_prog_info info{};
        describe(fd, info);
        if (name == info.name) {
            return program;
        }
    }
    return std::nullopt;
}

bool BpfProgram::exists(std::uint32_t id) {
    const int fd = bpf_prog_get_fd_by_id(id);
    return Fd(fd) || fd != -ENOENT;
}

std::uint32_t BpfProgram::id() const {
    bpf_prog_info info{};
    describe(fd(), info);
    return info.id;
}

std::optional<BpfProgram> BpfProgram::pinned_at(const std::filesystem::path& path) {
    const int fd = bpf_obj_get(path.c_str());
    return fd >= 0 ? std::optional(BpfProgram(Fd(fd))) : std::nullopt;
}

void BpfProgram::pin(const std::filesystem::path& path) const {
    const std::filesystem::path draft = path.string() + "_new";  // bpffs allows no dot
    std::filesystem::remove(draft);
    check_bpf(bpf_obj_pin(fd(), draft.c_str()), "cannot pin " + path.string());
    std::filesystem::rename(draft, path);
}

int BpfProgram::attach(int target, int attach_type, unsigned flags,
                       const BpfProgram* in_place_of) const {
    struct bpf_prog_attach_opts options {};
    options.sz = sizeof(options);
    options.flags = flags;
    if (in_place_of != nullptr) {
        options.flags |= BPF_F_REPLACE;
        options.replace_prog_fd = in_place_of->fd();
    }
    return bpf_prog_attach_opts(fd(), target, static_cast<bpf_attach_type>(attach_type), &options);
}

void BpfProgram::iterate() const {
    const std::string what = "cannot go through the sockets";
    const Fd link(check_bpf(bpf_link_create(fd(), 0, BPF_TRACE_ITER, nullptr), what));
    const Fd iterator(check_bpf(bpf_iter_create(link.get()), what));
    // The kernel pauses after each million objects.
    char none = 0;
    while (read(iterator.get(), &none, 1) < 0) {
        if (errno != EAGAIN && errno != EINTR) {
            throw_errno(what);
        }
    }
}

std::optional<BpfMap> BpfProgram::find_map(const std::string& name) const {
    std::array<__u32, kMostIds> ids{};
    bpf_prog_info program{};
    program.nr_map_ids = ids.size();
    program.map_ids = reinterpret_cast<std::uintptr_t>(ids.data());
    describe(fd(), program);
    for (const __u32 id : std::span(ids).first(program.nr_map_ids)) {
        Fd map(check_bpf(bpf_map_get_fd_by_id(id), "cannot open a BPF map"));
        bpf_map_info info{};
        describe(map.get(), info);
        if (name == info.name) {
            return BpfMap(std::move(map), info.value_size);
        }
    }
    return std::nullopt;
}

std::array<std::uint32_t, 2> BpfProgram::stamp(const std::string& map) const {
    const auto found = find_map(map);
    return Payload(found ? found->bytes(0) : std::vector<std::byte>())
        .as<std::array<std::uint32_t, 2>>();
}

BpfMap BpfProgram::map(const std::string& name, std::size_t value_size) const {
    if (auto found = find_map(name); found && found->value_size() == value_size) {
        return std::move(*found);
    }
    throw std::runtime_error("the running BPF program's map " + name +
                             " is not as its version says; remove the program and add it again");
}

std::optional<std::vector<std::uint32_t>> attached_programs(int target, int attach_type) {
    std::vector<std::uint32_t> ids(kMostIds);
    __u32 count = ids.size();
    __u32 flags = 0;
    const int result = bpf_prog_query(target, static_cast<bpf_attach_type>(attach_type), 0, &flags,
                                      ids.data(), &count);
    if (result == -EINVAL) {
        return std::nullopt;
    }
    // Early kernels with tcx say ENOENT where nothing was ever attached.
    ids.resize(result == -ENOENT ? 0 : (check_bpf(result, "cannot list BPF programs"), count));
    return ids;
}

}  // namespace linmimd::sys
