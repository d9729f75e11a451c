// SPDX-License-Identifier: GPL-2.0-or-later
#include "support/redis.h"

#include <algorithm>
#include <csignal>
#include <thread>

#include "sys/files.h"
#include "sys/sockets.h"

namespace linmimd::test {

Redis::Redis(sys::Argv options) : options_(std::move(options)) {
    {
        const sys::Fd socket = sys::open_socket(AF_INET, SOCK_STREAM);
        sys::bind(socket, sys::Address::numeric("127.0.0.1", 0).value());
        port_ = sys::local_address(socket).port();
    }
    std::ranges::replace(options_, std::string("PORT"), std::to_string(port_));
    // Debian's redis-tools has the server under this name, and starts no service.
    std::filesystem::create_symlink(sys::require_program("redis-check-rdb", "redis-tools"),
                                    folder_.path("redis-server"));
    start();
}

void Redis::start() {
    const std::string log = folder_.write("log", "");
    sys::Argv argv{folder_.path("redis-server"),
                   "--bind",
                   "127.0.0.1",
                   "--save",
                   "",
                   "--dir",
                   folder_.path(),
                   "--logfile",
                   log};
    argv.insert(argv.end(), options_.begin(), options_.end());
    server_.emplace(argv);
    for (int tries = 0; sys::read_file(log).find("Ready to accept") == std::string::npos; ++tries) {
        if (tries == 3000) {
            throw std::runtime_error("Redis has not started: " + sys::read_file(log));
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
}

void Redis::signal(int number) const {
    sys::check(::kill(pid(), number), "kill");
}

}  // namespace linmimd::test
