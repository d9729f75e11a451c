// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <memory>
#include <span>

#include "sys/bpf.h"

struct bpf_object;

namespace linmimd::sys {

// An ELF object of BPF programs and their maps. It is adjusted, and then loaded.
class BpfObject {
public:
    explicit BpfObject(std::span<const std::byte> elf);

    void resize(const char* map, std::uint32_t entries);
    // Uses one that exists in place of its own.
    void share(const char* map, const BpfMap& existing);
    void preset(const char* map, std::span<const std::byte> value);
    void load();

    [[nodiscard]] BpfProgram program(const char* name) const;
    [[nodiscard]] BpfMap map(const char* name) const;
    // The struct_ops stays registered until its map's one element is deleted.
    void register_operations(const char* map);

private:
    std::vector<char> log_;  // the kernel writes this only when it has refused
    std::unique_ptr<bpf_object, void (*)(bpf_object*)> object_;
};

// To tell one release's bytes from another's.
inline std::uint64_t digest_of(std::span<const std::byte> bytes, std::uint64_t so_far) {
    return 31 * so_far + std::hash<std::string_view>()(
                             {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
}

// The ELF object in one of bpftool's skeletons.
template <typename Skeleton>
std::span<const std::byte> embedded_object() {
    std::size_t size = 0;
    const auto* bytes = static_cast<const std::byte*>(Skeleton::elf_bytes(&size));
    return {bytes, size};
}

}  // namespace linmimd::sys
