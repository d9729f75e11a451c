// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

// The first and last steps of process 1. A shell script could take them, but each program that it
// started would cost UML as much as ten thousand packets.
namespace linmimd::lab {

// Mounts the kernel's file systems, and loads the marker.
void boot();

// Sends standard output to the second serial port, and errors to the third.
void use_job_ports();

// Tells the host the job's exit status.
[[noreturn]] void power_off(int status);

}  // namespace linmimd::lab
