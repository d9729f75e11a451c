// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <map>
#include <string>

#include "sys/fd.h"

namespace linmimd::sys {

// Puts this thread in a network namespace until the end of the scope. Sockets and child
// processes made meanwhile stay there.
class InNamespace {
public:
    explicit InNamespace(const std::string& name);
    explicit InNamespace(const Fd& netns);
    InNamespace(const InNamespace&) = delete;
    InNamespace& operator=(const InNamespace&) = delete;
    ~InNamespace();

private:
    Fd home_;
};

// The network namespaces that a process is in, or that are mounted: a path to each, by its inode.
std::map<ino_t, std::string> network_namespaces();

// Does this in the one at a path, unless that has gone.
void in_namespace_at(const std::string& path, const std::function<void()>& work);
// Does this in each of them. One that goes meanwhile is passed over.
void in_each_namespace(const std::function<void()>& work);

// That of process 1. It is taken to be so if that cannot be seen.
bool is_in_first_namespace();

}  // namespace linmimd::sys
