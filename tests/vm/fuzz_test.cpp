// SPDX-License-Identifier: GPL-2.0-or-later
// The lives of many sockets, drawn from a seed. Any complaint of the kernel's ends the guest.
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <thread>

#include "vm/fuzz_socket.h"
#include "vm/marker_rig.h"

using namespace linmimd;
using namespace linmimd::test;

namespace {

class SocketFuzzer {
public:
    explicit SocketFuzzer(std::uint64_t seed) : chance_(seed), world_(chance_) {
        for (int i = 0; i < FuzzSocket::kPorts; ++i) {
            listeners_.push_back(FuzzSocket::listener(context_, FuzzSocket::kFirstPort + i));
        }
    }

    FuzzTally run(long connections, Seconds most) {
        for (const auto start = Steady::now();
             tally_["connections"] < connections && Steady::now() - start < most;) {
            if (alive_.size() < kAlive) {
                add_a_client();
            }
            tend_a_listener();
            auto next = alive_.extract(alive_.begin());
            std::this_thread::sleep_until(alive_.size() + 1 < kAlive ? start : next.key());
            if (next.mapped().step()) {
                keep(std::move(next.mapped()));
            }
        }
        return tally_;
    }

private:
    using Steady = std::chrono::steady_clock;
    static constexpr std::size_t kAlive = 300;

    void add_a_client() {
        keep(FuzzSocket::client(context_));
        if (chance_.one_in(4)) {
            world_.change_a_setting();
        }
        if (chance_.one_in(1000)) {
            world_.change_the_network();
        }
    }

    void tend_a_listener() {
        const std::size_t i = chance_.below(listeners_.size());
        if (auto accepted = listeners_[i].accept()) {
            keep(std::move(*accepted));
        } else if (chance_.one_in(200)) {
            listeners_[i].set_an_option();
        } else if (chance_.one_in(2000)) {
            listeners_[i] = FuzzSocket::listener(context_, FuzzSocket::kFirstPort + i);
        }
    }

    // Its next step follows at once, or after an idle spell.
    void keep(FuzzSocket socket) {
        const Seconds idle(chance_.one_in(2) ? 0 : chance_.between(1e-3, 3));
        alive_.emplace(Steady::now() + std::chrono::duration_cast<Steady::duration>(idle),
                       std::move(socket));
    }

    Chance chance_;
    FuzzWorld world_;
    FuzzTally tally_;
    std::set<std::pair<sys::Address, sys::Address>> accepted_ends_;
    FuzzSocket::Context context_{chance_, world_, tally_, accepted_ends_};
    std::vector<FuzzSocket> listeners_;
    std::multimap<Steady::time_point, FuzzSocket> alive_;
};

void fuzz_sockets(long connections, Seconds most) {
    SocketFuzzer fuzzer(Catch::rngSeed());
    FuzzTally tally = fuzzer.run(connections, most);
    tally["SYN cookies accepted"] = std::stol(inside("server", R"(awk '/^TcpExt/ {
        for (i = 2; i <= NF; i++) if ($i == "SyncookiesRecv") at = i; last = $at } END { print last }
        ' /proc/net/netstat)"));
    CHECK(tally.size() == 17);
    for (const auto& [what, count] : tally) {
        fmt::print("{:>8} {}\n", count, what);
        CAPTURE(what);
        CHECK(count > 0);
    }
}

}  // namespace

TEST_CASE("no life of a socket harms the kernel or the bytes", "[fuzz]") {
    fuzz_sockets(3000, Seconds(300));
}

TEST_CASE("nor do a million, or those of half an hour", "[.][long-fuzz]") {
    fuzz_sockets(1'000'000, Seconds(1800));
}
