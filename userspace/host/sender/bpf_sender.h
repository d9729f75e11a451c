// SPDX-License-Identifier: GPL-2.0-or-later
// The life of the BPF sender. Nothing of it is pinned: the root cgroup holds its hooks, and one of
// those, the anchor, holds its maps.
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
    // Until it is closed, nobody else loads, changes or unloads the sender.
    static sys::Fd lock();
    // See aead_sockets.h.
    static bool hooks_setsockopt();
    static void unhook_setsockopt();

    [[nodiscard]] sender_config config() const;
    void save(const sender_config& config) const;
    [[nodiscard]] sys::BpfMap map(const char* name) const;
    // Opens one of the sender's objects, to work on this one's maps.
    [[nodiscard]] sys::BpfObject join(std::span<const std::byte> elf) const;

private:
    explicit BpfSender(std::vector<sys::BpfProgram> hooks) : hooks_(std::move(hooks)) {}

    std::vector<sys::BpfProgram> hooks_;
};

// Loads it, or replaces another release's under its connections. `make_way` is called once the
// kernel has accepted all the programs. Returns whether there was none before.
bool load_bpf_sender(const std::function<void()>& make_way);
// Replaces it even by the same release.
void reload_bpf_sender();
// Its connections go on under another algorithm. Returns whether it was loaded.
bool unload_bpf_sender();
// What a reload would mend, or nothing.
std::string bpf_sender_fault();
void change_bpf_sender(const std::function<void(sender_config&)>& change);

}  // namespace linmimd::host
