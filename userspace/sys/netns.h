// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "sys/fd.h"

namespace linmimd::sys {

// Puts this thread in a named network namespace until the end of the scope. Sockets and child
// processes made meanwhile stay there.
class InNamespace {
public:
    explicit InNamespace(const std::string& name);
    InNamespace(const InNamespace&) = delete;
    InNamespace& operator=(const InNamespace&) = delete;
    ~InNamespace();

private:
    Fd home_;
};

}  // namespace linmimd::sys
