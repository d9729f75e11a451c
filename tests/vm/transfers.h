// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <atomic>
#include <list>
#include <thread>

#include "vm/rig.h"

namespace linmimd::test {

// Ordinary clients at a rig's sender, each with a server of its own at the receiver. Every client
// moves one file after another, each on a new connection, until the end of the scope.
class Transfers {
public:
    struct Kind {
        bool downloads = false;
        double file_bytes = 1e12;
        int clients = 1;
        std::string server_cc = "cubic";
        std::string client_cc{};  // set once it has connected; empty leaves it
        Rate udp_rate{};          // if given, they send datagrams at this rate in place of files
    };

    Transfers(const Rig& rig, Kind kind);
    Transfers(const Transfers&) = delete;
    Transfers& operator=(const Transfers&) = delete;
    ~Transfers();

    // What has arrived for each client.
    [[nodiscard]] std::vector<double> bytes() const;

private:
    using Count = std::atomic<long>;

    void move_file(const sys::Fd& socket, bool sends, Count& arrived) const;
    void move_datagrams(const sys::Fd& socket, bool sends, Count& arrived) const;
    void start_tcp(const Rig& rig, Count& arrived);
    void start_udp(const Rig& rig, Count& arrived);

    Kind kind_;
    std::atomic<bool> is_over_ = false;
    std::list<Count> arrived_;
    std::list<std::jthread> threads_;
};

}  // namespace linmimd::test
