// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <stop_token>
#include <string_view>

#include "lab/guest_kernel.h"
#include "lab/initramfs.h"

namespace linmimd::lab {

struct JobOutput {
    std::function<void(std::string_view)> out;
    std::function<void(std::string_view)> err;
};

// Boots the image, which runs its /job, and returns the job's exit status. A hang, a panic or a
// kernel warning is an error that carries the end of the console log.
int run_job(const GuestKernel& kernel, const Initramfs& image, const Machine& machine,
            const JobOutput& output, const std::stop_token& stop = {});

// Boots the image in real time, with its console on this terminal.
int run_prompt(const GuestKernel& kernel, const Initramfs& image, const Machine& machine);

}  // namespace linmimd::lab
