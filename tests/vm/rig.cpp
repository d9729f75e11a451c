// SPDX-License-Identifier: GPL-2.0-or-later
#include "vm/rig.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstring>
#include <future>
#include <random>

#include "support/programs.h"
#include "sys/files.h"
#include "sys/netns.h"
#include "sys/own_options.h"

namespace linmimd::test {
namespace {

using Clock = std::chrono::steady_clock;

const std::string kModuleParameters = "/sys/module/tcp_linmimd/parameters/";
const std::string kBpfParameters = "/run/linmimd/parameters/";

const bool kInGuest = [] {
    if (access("/busybox", F_OK) != 0 || access("/job", F_OK) != 0) {
        std::fputs("these tests run only in the guest; use make test\n", stderr);
        std::exit(1);
    }
    return true;
}();

}  // namespace

std::string_view stream_bytes(std::size_t offset) {
    // Their count is prime, so no misplaced segment can match.
    static const std::string bytes = [] {
        std::string made(65521, '\0');
        std::ranges::generate(made, std::minstd_rand());
        return made;
    }();
    return std::string_view(bytes).substr(offset % bytes.size());
}

std::string sh(const std::string& script) {
    return sys::run_checked({"sh", "-ec", script});
}

int sh_status(const std::string& script) {
    return sys::run({"sh", "-ec", script}).status;
}

bool is_bpf_sender() {
    return std::filesystem::exists(kBpfParameters);
}

std::string parameter(const std::string& name) {
    return sys::read_setting((is_bpf_sender() ? kBpfParameters : kModuleParameters) + name);
}

void set_parameter(const std::string& name, const std::string& value) {
    if (is_bpf_sender()) {
        sys::run_checked({"linmimd", "sender", "set", name + "=" + value});
    } else {
        sys::write_setting(kModuleParameters + name, value);
    }
}

WithParameter::WithParameter(std::string name, const std::string& value)
    : name_(std::move(name)), before_(parameter(name_)) {
    set_parameter(name_, value);
}

WithParameter::~WithParameter() {
    set_parameter(name_, before_);
}

sys::Fd tcp_socket(int family, const std::string& cc) {
    sys::Fd socket = sys::open_socket(family, SOCK_STREAM);
    sys::set_congestion_control(socket, cc);
    // No socket lingers to hold the module.
    sys::set_option(socket, SOL_SOCKET, SO_LINGER, linger{1, 0}, "SO_LINGER");
    return socket;
}

int set_val(const sys::Fd& socket, __u32 val) {
    return sys::try_own_option(socket, LINMIMD_VAL, val);
}

__u32 get_val(const sys::Fd& socket) {
    return sys::get_own_option(socket, LINMIMD_VAL);
}

int set_terms(const sys::Fd& socket, const Terms& terms) {
    const linmimd_terms abi = terms.to_abi();
    return sys::try_own_option(socket, LINMIMD_TERMS, abi);
}

int join_job(const sys::Fd& socket, __u32 job) {
    return sys::try_own_option(socket, LINMIMD_JOB, job);
}

__u32 job_of(const sys::Fd& socket) {
    return sys::get_own_option(socket, LINMIMD_JOB);
}

int as_nobody(const std::function<int()>& work) {
    const pid_t child = sys::check(fork(), "fork");
    if (child == 0) {
        _exit(setuid(65534) == 0 ? work() : 255);
    }
    int status = -1;
    waitpid(child, &status, 0);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

sys::Fd listening(sys::Fd socket, int family) {
    sys::bind(socket, *sys::Address::numeric(family == AF_INET ? "127.0.0.1" : "::1", 0));
    sys::listen(socket);
    return socket;
}

linmimd_info flow_info(const sys::Fd& socket) {
    return sys::get_option<linmimd_info>(socket, IPPROTO_TCP, TCP_CC_INFO, "TCP_CC_INFO");
}

bool has_ecn(const sys::Fd& socket) {
    return (sys::tcp_statistics(socket).tcpi_options & TCPI_OPT_ECN) != 0;
}

Rig::Rig(const Wire& wire)
    : network_(scenario_from(fmt::format(
          R"(duration = "1s"
             ipv6 = {}
             link = [{{ from = "a", to = "b", rate = "{}", delay = "{}", buffer = {} }}]
             flow = [{{ name = "f", path = ["a", "b"] }}])",
          wire.ipv6, wire.rate, wire.delay, wire.buffer))) {}

void Rig::impair(const std::string& options) const {
    sh(fmt::format("tc -n {} qdisc change dev h0 root handle 1: netem limit 100000 {}",
                   sender().netns, options));
}

Stream::Stream(const Rig& rig, const std::string& cc, const std::string& receiver_cc,
               bool sender_listens) {
    const auto open = [](const lab::Network::End& end, const std::string& name) {
        const sys::InNamespace inside(end.netns);
        sys::Fd socket = tcp_socket(end.address.family(), name);
        sys::bind(socket, end.address);
        return socket;
    };
    sender = open(rig.sender(), cc);
    receiver = open(rig.receiver(), receiver_cc);
    sys::Fd& server = sender_listens ? sender : receiver;
    sys::listen(server);
    sys::connect(sender_listens ? receiver : sender, sys::local_address(server));
    server = sys::accept(server);
}

void Stream::write(std::size_t most) {
    const std::string_view next = stream_bytes(written_).substr(0, most);
    written_ += std::max(0L, send(sender.get(), next.data(), next.size(), MSG_DONTWAIT));
}

void Stream::read() {
    thread_local std::array<char, 65536> buffer;
    const std::string_view due = stream_bytes(received_);
    const long size = recv(receiver.get(), buffer.data(), due.size(), MSG_DONTWAIT);
    if (size < 0 && errno == EAGAIN) {
        return;
    }
    sys::check(size, "recv");
    if (size == 0 || std::memcmp(buffer.data(), due.data(), size) != 0) {
        throw std::runtime_error(fmt::format("the stream is damaged after byte {}", received_));
    }
    received_ += size;
}

Stream::Period Stream::run(Seconds time, std::optional<Rate> offered) {
    const tcp_info before = sys::tcp_statistics(sender);
    const std::size_t written_before = written_;
    const std::size_t received_before = received_;
    const auto start = Clock::now();
    for (Seconds now{}; now < time; now = Clock::now() - start) {
        const auto due =
            static_cast<std::size_t>(offered ? offered->bytes_per_second() * now.count() : 1e18) -
            (written_ - written_before);
        std::array<pollfd, 2> ends{
            {{receiver.get(), POLLIN, 0}, {due >= 1000 ? sender.get() : -1, POLLOUT, 0}}};
        poll(ends.data(), ends.size(),
             offered ? 10 : static_cast<int>(milliseconds(time - now)) + 1);
        if (ends[0].revents != 0) {
            read();
        }
        if (ends[1].revents != 0) {
            write(due);
        }
    }
    read();
    const tcp_info after = sys::tcp_statistics(sender);
    return {Rate::from_bytes(received_ - received_before, time).mbps(),
            (after.tcpi_total_retrans - before.tcpi_total_retrans) /
                std::max(1.0, 1.0 * after.tcpi_data_segs_out - before.tcpi_data_segs_out)};
}

Seconds Stream::deliver(std::size_t bytes) {
    const auto start = Clock::now();
    for (const std::size_t end = written_ + bytes; received_ < end; read()) {
        write(end - written_);
        pollfd arrival{receiver.get(), POLLIN, 0};
        poll(&arrival, 1, 10);
    }
    return Clock::now() - start;
}

void Stream::drain() {
    while (received_ < written_) {
        if (pollfd end{receiver.get(), POLLIN, 0}; poll(&end, 1, 30000) != 1) {
            throw std::runtime_error("the stream stalled");
        }
        read();
    }
}

std::vector<double> rates_of(std::deque<BulkStream>& streams, Seconds settle, Seconds time) {
    std::vector<std::future<double>> running;
    running.reserve(streams.size());
    for (Stream& stream : streams) {
        running.push_back(std::async(std::launch::async, [&stream, settle, time] {
            stream.run(settle);
            return stream.run(time).mbps;
        }));
    }
    std::vector<double> rates;
    rates.reserve(running.size());
    for (auto& rate : running) {
        rates.push_back(rate.get());
    }
    return rates;
}

}  // namespace linmimd::test
