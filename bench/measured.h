// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <fcntl.h>

#include "bench/scratch.h"
#include "sys/fd.h"
#include "sys/process.h"

namespace linmimd::bench {

struct Cost {
    double cpu_s = 0;
    int status = 0;
};

// A program whose output goes to a file, and whose use of the machine is measured.
class Measured {
public:
    explicit Measured(const sys::Argv& argv)
        : out_(sys::Fd::open(scratch_.path("out"), O_WRONLY | O_CREAT)),
          err_(sys::Fd::open(scratch_.path("err"), O_WRONLY | O_CREAT)),
          child_(argv, {.out = out_.get(), .err = err_.get()}) {}

    [[nodiscard]] pid_t pid() const { return child_.pid(); }
    [[nodiscard]] std::string output() const { return sys::read_file(scratch_.path("out")); }

    Cost finish() {
        const int status = child_.wait();
        const rusage& usage = child_.usage();
        const auto seconds = [](timeval time) {
            return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_usec) / 1e6;
        };
        return {seconds(usage.ru_utime) + seconds(usage.ru_stime), status};
    }

private:
    Scratch scratch_;
    sys::Fd out_;
    sys::Fd err_;
    sys::Child child_;
};

}  // namespace linmimd::bench
