// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linmimd/sockopt.h>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "sys/address.h"
#include "sys/fd.h"
#include "vm/fuzz_world.h"

namespace linmimd::test {

// How often each thing that the fuzzer is meant to reach has happened.
using FuzzTally = std::map<std::string, long>;

// One socket, to which anything may be done in any order. Calls may fail as they please, but the
// bytes that it reads must be those that its peer wrote. It never blocks.
class FuzzSocket {
public:
    static constexpr std::uint16_t kFirstPort = 7000;
    static constexpr int kPorts = 4;

    struct Context {
        Chance& chance;
        FuzzWorld& world;
        FuzzTally& tally;
        std::set<std::pair<sys::Address, sys::Address>>& accepted_ends;
    };

    static FuzzSocket client(const Context& context);
    static FuzzSocket listener(const Context& context, std::uint16_t port);

    // Does one thing. Returns false once the socket's life is over.
    bool step();
    void set_an_option();
    std::optional<FuzzSocket> accept();

private:
    FuzzSocket(const Context& context, sys::Fd fd, int family, bool is_open)
        : context_(&context), fd_(std::move(fd)), family_(family), is_open_(is_open) {}

    template <typename T>
    bool set(int level, int name, T value) const {
        return setsockopt(fd_.get(), level, name, &value, sizeof(value)) == 0;
    }
    template <typename T>
    bool set_own(int name, T value) const {
        return context_->chance.one_in(4)
                   ? set(LINMIMD_SOL, name, value)
                   : linmimd_set(fd_.get(), name, &value, sizeof(value)) == 0;
    }
    void count(const char* what, bool happened = true) const;
    void switch_algorithm();
    void set_terms();
    void open();
    void disconnect();
    void write(const sys::Address* fast_open_to = nullptr);
    bool read();
    void repair();
    void inspect() const;

    const Context* context_;
    sys::Fd fd_;
    int family_;
    bool is_open_;  // it has been told to connect, or was accepted
    bool is_fragile_ = false;
    std::size_t written_ = 0;
    std::size_t received_ = 0;
};

}  // namespace linmimd::test
