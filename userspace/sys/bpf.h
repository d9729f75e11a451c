// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sys/fd.h"

namespace linmimd::sys {

// Passes on the result of a libbpf call, which is -errno when it fails. A refusal says which
// privilege is missing.
int check_bpf(int result, const std::string& what);

class BpfMap {
public:
    BpfMap(Fd fd, std::size_t value_size) : fd_(std::move(fd)), value_size_(value_size) {}

    [[nodiscard]] int fd() const { return fd_.get(); }
    [[nodiscard]] std::uint32_t id() const;
    [[nodiscard]] std::size_t value_size() const { return value_size_; }
    [[nodiscard]] std::vector<std::byte> bytes(std::uint32_t key) const;
    // Of a map that has a value for each CPU.
    [[nodiscard]] std::vector<std::vector<std::byte>> bytes_of_cpus(std::uint32_t key) const;

    template <typename Value>
    [[nodiscard]] Value get(std::uint32_t key, std::uint64_t flags = 0) const {
        Value value{};
        lookup(key, &value, flags);
        return value;
    }
    template <typename Value>
    void set(std::uint32_t key, const Value& value) const {
        store(&key, &value);
    }

    // Of a hash map.
    [[nodiscard]] std::vector<std::uint32_t> keys() const;
    void erase(std::uint32_t key) const;
    // The same, for keys of any type.
    template <typename Key, typename Value>
    [[nodiscard]] std::map<Key, Value> entries() const {
        std::map<Key, Value> found;
        Value value{};
        for (Key key{}; next_entry(found.empty() ? nullptr : &key, &key, &value);) {
            found[key] = value;
        }
        return found;
    }
    // With no value, it erases.
    void store(const void* key, const void* value) const;

private:
    void lookup(std::uint32_t key, void* value, std::uint64_t flags) const;
    bool next_entry(const void* after, void* key, void* value) const;

    Fd fd_;
    std::size_t value_size_;
};

// A program in the kernel. It keeps its maps alive, and whatever it is attached to keeps it alive.
class BpfProgram {
public:
    explicit BpfProgram(Fd fd) : fd_(std::move(fd)) {}

    // The first of these programs that still exists and has this name.
    static std::optional<BpfProgram> find_among(const std::vector<std::uint32_t>& ids,
                                                const std::string& name);
    static bool exists(std::uint32_t id);
    static std::optional<BpfProgram> pinned_at(const std::filesystem::path& path);

    [[nodiscard]] int fd() const { return fd_.get(); }
    [[nodiscard]] std::uint32_t id() const;
    // To a cgroup's descriptor or an interface's index. Returns 0 or -errno.
    [[nodiscard]] int attach(int target, int attach_type, unsigned flags,
                             const BpfProgram* in_place_of = nullptr) const;
    // In place of whatever is there.
    void pin(const std::filesystem::path& path) const;
    // Runs an iterator to its end, in this network namespace.
    void iterate() const;
    [[nodiscard]] std::optional<BpfMap> find_map(const std::string& name) const;
    // The numbers with which that map begins; zeroes if there is no such map.
    [[nodiscard]] std::array<std::uint32_t, 2> stamp(const std::string& map) const;
    // It is an error if there is none, or if its values have another size.
    [[nodiscard]] BpfMap map(const std::string& name, std::size_t value_size) const;

private:
    Fd fd_;
};

// The programs attached to a cgroup's descriptor or an interface's index, or nothing if the
// kernel has no such hook.
std::optional<std::vector<std::uint32_t>> attached_programs(int target, int attach_type);

}  // namespace linmimd::sys
