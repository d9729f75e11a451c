// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/signals.h"

#include <sys/signalfd.h>

#include <csignal>

#include "sys/error.h"

namespace linmimd::sys {

Fd stop_signals() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        struct sigaction action {};
        if (sigaction(number, nullptr, &action) == 0 && action.sa_handler != SIG_IGN) {
            sigaddset(&signals, number);
        }
    }
    sigprocmask(SIG_BLOCK, &signals, nullptr);
    return Fd(check(signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK), "signalfd"));
}

}  // namespace linmimd::sys
