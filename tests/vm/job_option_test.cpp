// SPDX-License-Identifier: GPL-2.0-or-later
// The socket options for jobs, and how long a job lasts.
#include <linmimd/job_admin.h>

#include <catch2/catch.hpp>
#include <thread>

#include "sys/own_options.h"
#include "vm/rig.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

namespace {

constexpr Rate kOne = Rate::from_mbps(1);
constexpr Rate kTwo = Rate::from_mbps(2);

linmimd_terms terms_of(const sys::Fd& socket) {
    return sys::get_own_option<linmimd_terms>(socket, LINMIMD_TERMS);
}

}  // namespace

TEST_CASE("a listener and what it accepts are one job, which outlasts it", "[tcp]") {
    const int family = GENERATE(AF_INET, AF_INET6);
    sys::Fd listener = listening(tcp_socket(family), family);
    REQUIRE(set_val(listener, 300000) == 0);
    REQUIRE(set_terms(listener, {.max = kOne}) == 0);
    const __u32 job = job_of(listener);
    const sys::Fd client = tcp_socket(family);
    sys::connect(client, sys::local_address(listener));
    sys::Fd accepted = sys::accept(listener);
    CHECK(job_of(client) == 0);
    CHECK(job_of(accepted) == job);
    CHECK(flow_info(accepted).job == job);
    CHECK(get_val(accepted) == 300000);

    REQUIRE(set_terms(listener, {.max = kTwo}) == 0);
    listener = sys::Fd();
    std::this_thread::sleep_for(1500ms);
    CHECK(terms_of(accepted).max == 250000);
    accepted = sys::Fd();
    CHECK(join_job(client, job) == ESRCH);
}

TEST_CASE("a job goes with a socket that never connects, fails to, or changes its algorithm",
          "[tcp]") {
    sys::Fd socket = tcp_socket(AF_INET);
    REQUIRE(set_terms(socket, {.min = kOne}) == 0);
    const __u32 job = job_of(socket);
    SECTION("closed") {
        socket = sys::Fd();
    }
    SECTION("refused") {
        CHECK_THROWS(sys::connect(socket, *sys::Address::numeric("127.0.0.1", 9)));
    }
    SECTION("switched") {
        sys::set_congestion_control(socket, "cubic");
    }
    // BPF is not told of a socket that leaves it unstarted, so that holds its job until it closes.
    if (is_bpf_sender()) {
        socket = sys::Fd();
    }
    std::this_thread::sleep_for(2500ms);
    CHECK(join_job(tcp_socket(AF_INET), job) == ESRCH);
}

TEST_CASE("bad terms are refused, and change nothing", "[tcp]") {
    const sys::Fd socket = tcp_socket(AF_INET);
    REQUIRE(set_terms(socket, {.weight = kOne}) == 0);
    CHECK(set_terms(socket, {.min = kTwo, .max = kOne}) == EINVAL);
    CHECK(set_terms(socket, {.min = Rate{1e15}}) == EINVAL);
    CHECK(set_terms(socket, {.size = 1e6}) == EINVAL);
    CHECK(set_terms(socket, {.size = 1e6, .deadline = {wall_now().time_since_epoch() - 1s}}) ==
          ETIME);
    CHECK(set_terms(socket, {.size = 1e6, .deadline = {Moment::now().since_boot - 1s, true}}) ==
          ETIME);
    CHECK(join_job(socket, 77) == ESRCH);
    CHECK(Terms::from_abi(terms_of(socket)) == Terms{.weight = kOne});
}

TEST_CASE("another user can neither join a job, nor change it, nor keep one", "[tcp]") {
    const sys::Fd roots = tcp_socket(AF_INET);
    REQUIRE(set_terms(roots, {.min = kOne}) == 0);
    const __u32 job = job_of(roots);
    CHECK(as_nobody([&] { return join_job(tcp_socket(AF_INET), job); }) == EPERM);
    for (const __u32 op :
         {LINMIMD_JOB_ADD, LINMIMD_JOB_CHANGE, LINMIMD_JOB_END, LINMIMD_POLICY_CHANGED}) {
        CHECK(as_nobody([&] {
                  linmimd_job_entry entry{};
                  entry.id = op == LINMIMD_JOB_ADD ? 5 : job;
                  entry.op = op;
                  return sys::try_own_option(roots, LINMIMD_JOB_ADMIN, entry);
              }) == EPERM);
    }
    CHECK(as_nobody([] {
              const sys::Fd first = tcp_socket(AF_INET);
              return set_terms(first, {.max = kOne}) | join_job(tcp_socket(AF_INET), job_of(first));
          }) == 0);

    // With root's socket in hand, the user makes a job of his own, which is bound.
    CHECK(as_nobody([&] { return set_terms(roots, {.min = kTwo}); }) == 0);
    CHECK(job_of(roots) != job);
    CHECK(terms_of(roots).flags == LINMIMD_BOUND);
}
