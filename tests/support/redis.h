// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <optional>

#include "sys/process.h"
#include "sys/scratch.h"

namespace linmimd::test {

// A real server on loopback, which keeps nothing on disk.
class Redis {
public:
    // A word "PORT" among the options stands for its port.
    explicit Redis(sys::Argv options = {"--port", "PORT"});

    void start();
    void kill() { server_.reset(); }
    void signal(int number) const;
    // Such as "127.0.0.1:1234".
    [[nodiscard]] std::string place() const { return "127.0.0.1:" + std::to_string(port_); }
    [[nodiscard]] pid_t pid() const { return server_.value().pid(); }

private:
    sys::Scratch folder_;
    sys::Argv options_;
    std::uint16_t port_ = 0;
    std::optional<sys::Child> server_;
};

}  // namespace linmimd::test
