// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <chrono>
#include <functional>

namespace linmimd::sys {

// Has another process do `work` once this one has ended, whatever it has become by exec and however
// it ends. That process is no child of ours, holds none of our descriptors, and heeds no signal but
// SIGKILL. Its errors go to the system log.
//
// Process 1 of a namespace adopts every orphan and outlives them all, so there nothing is done.
// The caller must have only one thread.
void after_exit(const char* process_name, const std::function<void()>& work);

// The same, but it starts at once, and heeds signals.
void in_background(const char* process_name, const std::function<void()>& work);

// For such a process with long work: it heeds signals from here on.
void as_daemon(const std::function<void()>& work);

// As after_exit(), but `look` is called at this interval for as long as this process lasts, or
// until it returns false. It shares our standard error.
void meanwhile(const char* process_name, std::chrono::milliseconds interval,
               const std::function<bool()>& look);

}  // namespace linmimd::sys
