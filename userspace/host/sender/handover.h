// SPDX-License-Identifier: GPL-2.0-or-later
// Moves the host's sockets and defaults to a BPF sender that has come, or off one that has gone.
// bpf/sender/handover.bpf.c has the rules.
#pragma once

#include "host/sender/bpf_sender.h"

namespace linmimd::host {

class Handover {
public:
    // This only loads the program.
    Handover(const BpfSender& sender, sender_purpose purpose);

    // Once the algorithm has been registered, or unregistered.
    void run() const;

private:
    sys::BpfProgram mover_;
    sender_purpose purpose_;
};

}  // namespace linmimd::host
