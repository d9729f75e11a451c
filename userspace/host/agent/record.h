// SPDX-License-Identifier: GPL-2.0-or-later
// The one record of what this host is to be like. It does not outlive a boot.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "model/policy.h"
#include "sys/fd.h"
#include "team/store.h"

namespace linmimd::host {

constexpr const char* kRunFolder = "/run/linmimd";
constexpr const char* kRecordFile = "/run/linmimd/record.json";

// Unlike its inode number, the cookie of a network namespace is never used again.
using Cookie = std::uint64_t;
Cookie own_cookie();

// What commands have asked for. One that fails puts this back.
struct Wanted {
    struct Device {
        std::string name{};
        double bits_per_second = 0;     // 0: its capacity, as that changes
        double round_trip_s = 0;        // 0: the default
        std::int64_t classic_val = -1;  // as the marker has it; -1: the default
    };
    struct Network {
        std::map<int, Device> devices;  // by index
        bool uses_sender = false;
        team::StoreOptions store;  // of the host's teams, and reached from here
    };

    // The one that has the store.
    [[nodiscard]] std::optional<Cookie> store_network() const;
    // Throws InputError if there is none.
    void require_store() const;

    bool bpf = false;
    bool keeps_bpf = false;      // even when nothing calls for it
    bool evicts_module = false;  // to make way for it
    bool has_policy = false;
    std::vector<Rule> rules;
    std::string zone;  // of their hours and days
    std::map<Cookie, Network> networks;
};

// A marker that is ours to change and to remove. It is entered before it is placed.
struct Claim {
    bool is_qdisc = false;
    bool is_detached = false;                        // by `raem detach`
    std::map<std::uint16_t, std::uint64_t> options;  // of `raem change`, by attribute
};

// What has been done to a network namespace, and must be undone.
struct Footprint {
    ino_t inode = 0;
    std::map<int, Claim> claims;  // by index
    std::vector<int> ifbs;        // that its markers know of
    std::string algorithm_before;
    bool is_switched = false;
};

// A program on a cgroup, and a digest of all that it was made from.
struct Binding {
    static constexpr std::uint64_t kStale = 1;

    std::uint32_t program = 0;
    std::uint64_t basis = 0;  // 0: there is none of ours
};

// The job of a `run`. It lasts while its cgroup has a process.
struct RunJob {
    std::string name{};
    Terms terms{};  // its team's, if it has one
    std::string team{};
    std::string cgroup{};  // from the root
    Binding binding{};
    pid_t pid = 0;  // with the device and inode of its standard error, for warnings
    std::pair<dev_t, ino_t> errors{};
};

struct Record {
    // Until it is closed, nobody else changes the record or the host. It takes root.
    static sys::Fd lock();
    // With whatever is at work that it does not know of (adopt.h).
    static Record load();
    // An empty one has no file.
    void save() const;
    [[nodiscard]] bool is_empty() const;
    // The namespace of this thread.
    Footprint& enter_own_network();

    Wanted wanted;
    std::map<Cookie, Footprint> footprints;
    Binding policy;
    std::vector<std::size_t> resting_rules;  // in that program, by place
    std::map<std::uint32_t, RunJob> jobs;    // by number
    // The binary that has changed it last, and so the one whose agent is wanted.
    std::uint32_t build = 0;
    std::string program;
};

}  // namespace linmimd::host
