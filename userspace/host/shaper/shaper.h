// SPDX-License-Identifier: GPL-2.0-or-later
// The programs of bpf/shaper/, which hold all that a job sends and receives to its cap.
#pragma once

#include <filesystem>
#include <map>
#include <optional>

#include "model/units.h"
#include "sys/bpf.h"

namespace linmimd::host {

class Shaper {
public:
    // It may be of another release, or only half loaded.
    static std::optional<Shaper> find();
    // `policy` is the host's, if it has one. The new shaper takes over the clocks and the sockets
    // of the one before, and does nothing until it is attached.
    static Shaper load(const std::optional<sys::BpfProgram>& policy, bool needs_btf);
    // After it has been detached.
    static void unload();
    // Of whichever shaper is there.
    static void detach(const std::filesystem::path& cgroup);

    // Whether it is whole, of this release, and was loaded for this policy.
    [[nodiscard]] bool serves(const std::optional<sys::BpfProgram>& policy) const;
    // For that cgroup and those below it, in place of any other shaper.
    void attach(const std::filesystem::path& cgroup) const;

    // Each of these replaces the whole set.
    void set_caps(const std::map<std::uint32_t, Rate>& by_job) const;
    void set_runs(const std::map<std::uint64_t, std::uint32_t>& jobs_by_cgroup) const;
    // These do nothing for a job that has no cap. Its bytes are those out, and those in.
    void change_cap(std::uint32_t job, Rate rate) const;
    [[nodiscard]] std::array<double, 2> bytes_of(std::uint32_t job) const;
    // Makes the delay lines that sockets have asked for, and that of this thread's namespace.
    void keep_lines() const;
    // No cap is to hold for this socket.
    void exempt(const sys::Fd& socket) const;

    // It can be read when a line is asked for.
    [[nodiscard]] int bell() const { return bell_.fd(); }
    void silence_bell() const;

private:
    explicit Shaper(sys::BpfProgram anchor);

    [[nodiscard]] sys::BpfMap map(const char* name) const { return anchor_.find_map(name).value(); }

    sys::BpfProgram anchor_;
    sys::BpfMap bell_;
};

}  // namespace linmimd::host
