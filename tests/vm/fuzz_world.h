// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>

#include "sys/address.h"
#include "vm/chance.h"

namespace linmimd::test {

// What the socket fuzzer's connections live in: the namespaces "client" and "server", joined by
// several paths. The server has several addresses on each, with a route of their own each way.
class FuzzWorld {
public:
    explicit FuzzWorld(Chance& chance);
    FuzzWorld(const FuzzWorld&) = delete;
    FuzzWorld& operator=(const FuzzWorld&) = delete;
    ~FuzzWorld();

    struct Ends {
        sys::Address client;
        sys::Address server;
        // The route may name BBR, which cannot bear the state that another stock algorithm leaves.
        bool is_fragile;
    };
    Ends pick_ends(int family, std::uint16_t port);
    const char* pick_algorithm(bool any);

    // One sysctl or module parameter.
    void change_a_setting();
    // Every route, and every path's delay, loss and marker.
    void change_the_network();

private:
    std::string pick_route_options(bool is_fragile);
    std::string pick_queues(int path);

    Chance& chance_;
    std::string restore_;  // a script that puts the module's parameters back
};

}  // namespace linmimd::test
