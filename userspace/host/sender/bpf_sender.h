// SPDX-License-Identifier: GPL-2.0-or-later
// The life of the BPF sender. One of its hooks on the root cgroup, the anchor, holds its maps.
// Only with the record locked may it be changed.
#pragma once

#include <functional>
#include <optional>

#include "sender/sender_maps.h"
#include "sys/bpf_object.h"

namespace linmimd::host {

class BpfSender {
public:
    explicit BpfSender(sys::BpfProgram anchor) { hooks_.push_back(std::move(anchor)); }

    // It takes root.
    static std::optional<BpfSender> find();
    // Of one that is loaded, or was being loaded or unloaded.
    static bool has_traces();
    // See aead_sockets.h.
    static bool hooks_setsockopt();

    // It is this release's, and all of it is in place.
    [[nodiscard]] bool is_whole() const;
    [[nodiscard]] sender_config config() const;
    void save(const sender_config& config) const;
    [[nodiscard]] sys::BpfMap map(const char* name) const;
    // Opens one of the sender's objects, to work on this one's maps.
    [[nodiscard]] sys::BpfObject join(std::span<const std::byte> elf) const;

private:
    explicit BpfSender(std::vector<sys::BpfProgram> hooks) : hooks_(std::move(hooks)) {}

    std::vector<sys::BpfProgram> hooks_;
};

// Loads it, or replaces what there is of one under its connections, or the module if that is
// unused.
void install_bpf_sender();
// Follows the clock, the kernel's modules, other programs' hooks and new devices.
void tend_bpf_sender(bool is_kept, bool in_all_namespaces);
// Its connections go on under another algorithm.
void unload_bpf_sender();
void change_bpf_sender(const std::function<void(sender_config&)>& change);

}  // namespace linmimd::host
