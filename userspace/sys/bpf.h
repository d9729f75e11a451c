// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sys/fd.h"

struct bpf_object;

namespace linmimd::sys {

// Passes on the result of a libbpf call, which is -errno when it fails. A refusal says which
// privilege is missing.
int check_bpf(int result, const std::string& what);

class BpfMap {
public:
    explicit BpfMap(Fd fd) : fd_(std::move(fd)) {}

    template <typename Value>
    [[nodiscard]] Value get(std::uint32_t key, std::uint64_t flags = 0) const {
        Value value{};
        lookup(key, &value, flags);
        return value;
    }
    template <typename Value>
    void set(std::uint32_t key, const Value& value) const {
        update(key, &value);
    }

private:
    void lookup(std::uint32_t key, void* value, std::uint64_t flags) const;
    void update(std::uint32_t key, const void* value) const;

    Fd fd_;
};

// A program in the kernel. It keeps its maps alive, and whatever it is attached to keeps it alive.
class BpfProgram {
public:
    // Loads an ELF object that holds one program. `entries` resizes its map of that name.
    static BpfProgram load(std::span<const std::byte> object, const char* resized_map = nullptr,
                           std::uint32_t entries = 0);
    // Nothing, if the program has gone or has another name.
    static std::optional<BpfProgram> find(std::uint32_t id, const std::string& name);

    [[nodiscard]] int fd() const { return fd_.get(); }
    // A map whose values have another size belongs to another release, and is an error.
    [[nodiscard]] BpfMap map(const std::string& name, std::size_t value_size) const;

private:
    explicit BpfProgram(Fd fd) : fd_(std::move(fd)) {}

    Fd fd_;
};

// The programs attached to a cgroup's descriptor or an interface's index, or nothing if the
// kernel has no such hook.
std::optional<std::vector<std::uint32_t>> attached_programs(int target, int attach_type);

}  // namespace linmimd::sys
