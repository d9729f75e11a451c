// SPDX-License-Identifier: GPL-2.0-or-later
// Linux copies a socket option before it runs any cgroup's hook on setsockopt, whatever the
// socket's family. AF_ALG sets an AEAD's tag size with a length and no buffer, and so that call
// fails while such a hook is attached. The BPF sender has one only where there are no such sockets.
#pragma once

namespace linmimd::host {

bool has_aead_sockets();
// Also true if the kernel would load them on demand, or if that cannot be told. It loads nothing.
bool may_have_aead_sockets();

}  // namespace linmimd::host
