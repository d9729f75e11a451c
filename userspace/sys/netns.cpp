// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/netns.h"

#include <fcntl.h>
#include <sched.h>

#include <cstdlib>

#include "sys/error.h"

namespace linmimd::sys {

InNamespace::InNamespace(const std::string& name)
    : home_(Fd::open("/proc/thread-self/ns/net", O_RDONLY)) {
    check(setns(Fd::open("/run/netns/" + name, O_RDONLY).get(), CLONE_NEWNET), "setns");
}

InNamespace::~InNamespace() {
    // Carrying on in the wrong namespace would configure the wrong machine.
    if (setns(home_.get(), CLONE_NEWNET) != 0) {
        std::abort();
    }
}

}  // namespace linmimd::sys
