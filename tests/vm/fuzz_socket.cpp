// SPDX-License-Identifier: GPL-2.0-or-later
#include "vm/fuzz_socket.h"

#include <fmt/core.h>

#include <array>
#include <atomic>
#include <cstring>

#include "sys/netns.h"
#include "vm/rig.h"

namespace linmimd::test {
namespace {

std::atomic<__u32> latest_job = 0;

sys::Fd socket_in(const char* netns, int family) {
    const sys::InNamespace inside(netns);
    return sys::open_socket(family, SOCK_STREAM | SOCK_NONBLOCK);
}

}  // namespace

FuzzSocket FuzzSocket::client(const Context& context) {
    const int family = context.chance.of({AF_INET, AF_INET, AF_INET6});
    return {context, socket_in("client", family), family, false};
}

FuzzSocket FuzzSocket::listener(const Context& context, std::uint16_t port) {
    FuzzSocket made(context, socket_in("server", AF_INET6), AF_INET6, false);
    made.set(SOL_SOCKET, SO_REUSEADDR, 1);
    made.set(SOL_SOCKET, SO_REUSEPORT, 1);
    while (!context.chance.one_in(3)) {
        made.set_an_option();
    }
    sys::bind(made.fd_, sys::Address::numeric("::", port).value());
    // A short backlog brings SYN cookies.
    sys::check(listen(made.fd_.get(), context.chance.of({2, 1000, 1000})), "listen");
    return made;
}

std::optional<FuzzSocket> FuzzSocket::accept() {
    sockaddr_in6 peer{};
    socklen_t size = sizeof(peer);
    auto* const raw = reinterpret_cast<sockaddr*>(&peer);
    const int accepted = accept4(fd_.get(), raw, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (accepted < 0) {
        return std::nullopt;
    }
    sys::Fd fd(accepted);
    // A SYN cookie fixes only the difference of the two sequence numbers. So if the server has
    // forgotten a connection that carried as many bytes each way, Linux 6.1 and 6.12 take the
    // client's next packet for a new one, under any algorithm. Its stream begins in the middle.
    if (!context_->accepted_ends.emplace(sys::local_address(fd), sys::Address(raw, size)).second) {
        return std::nullopt;
    }
    count("accepted");
    return FuzzSocket(*context_, std::move(fd), family_, true);
}

void FuzzSocket::count(const char* what, bool happened) const {
    context_->tally[what] += happened ? 1 : 0;
}

void FuzzSocket::switch_algorithm() {
    const char* name = context_->world.pick_algorithm(!is_fragile_);
    const bool done = setsockopt(fd_.get(), IPPROTO_TCP, TCP_CONGESTION, name, strlen(name)) == 0;
    count("algorithm switches", done && is_open_);
}

void FuzzSocket::set_terms() {
    Chance& chance = context_->chance;
    const auto rate = [&] {
        return chance.of({0ULL, 0ULL, 0ULL, 1ULL, 200'000ULL, LINMIMD_MOST_RATE, ~0ULL});
    };
    linmimd_terms terms{rate(),
                        rate(),
                        rate(),
                        0,
                        0,
                        chance.of({0U, 1U, 500'000U}),
                        static_cast<__u32>(chance.below(8))};
    if (chance.one_in(4)) {
        terms.size = chance.of({1ULL, 1'000'000ULL, LINMIMD_MOST_SIZE});
        terms.deadline_ms =
            chance.one_in(4) ? ~0ULL : wall_now().time_since_epoch().count() + chance.below(3000);
    }
    __u32 job = 0;
    if (set_own(LINMIMD_TERMS, terms) &&
        linmimd_get(fd_.get(), LINMIMD_JOB, &job, sizeof(job)) == 0) {
        count("terms set");
        latest_job = job;
    }
}

void FuzzSocket::set_an_option() {
    Chance& chance = context_->chance;
    switch (chance.below(14)) {
        case 12:
            return set_terms();
        case 13:
            return count("jobs joined",
                         set_own(LINMIMD_JOB, chance.one_in(4) ? 0 : latest_job.load()));
        case 0:
        case 1:
        case 2:
            return switch_algorithm();
        case 3:
        case 4:
            return count("values set",
                         set_own(LINMIMD_VAL, chance.of({0, 1, 250'000, 1'000'000, -1})));
        case 5:
            set(SOL_SOCKET, SO_MAX_PACING_RATE, chance.of({0UL, 1UL, 50'000UL, 1UL << 40U, ~0UL}));
            return;
        case 6:
            set(IPPROTO_TCP, TCP_TX_DELAY, chance.of({0, 1000, 2'000'000}));
            return;
        case 7:
            set(IPPROTO_TCP, TCP_MAXSEG, chance.of({88, 536, 9000}));
            return;
        case 8:
            set(IPPROTO_TCP, chance.of({TCP_NODELAY, TCP_CORK, TCP_QUICKACK}), chance.of({0, 1}));
            return;
        case 9:
            set(SOL_SOCKET, chance.of({SO_SNDBUF, SO_RCVBUF}), chance.of({1, 20'000, 1'000'000}));
            return;
        case 10:
            set(IPPROTO_IP, IP_TOS, static_cast<int>(chance.below(256)));
            return;
        default:
            set(SOL_SOCKET, SO_LINGER, linger{chance.of({0, 1}), 0});
    }
}

void FuzzSocket::open() {
    Chance& chance = context_->chance;
    const auto [from, to, is_fragile] =
        context_->world.pick_ends(family_, kFirstPort + chance.below(kPorts));
    set(IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
    std::ignore = ::bind(fd_.get(), from.raw(), from.size());
    // Nothing outlives the trial for long.
    set(IPPROTO_TCP, TCP_USER_TIMEOUT, 5000);
    count("connections");
    is_open_ = true;
    is_fragile_ = is_fragile;
    const std::size_t way = chance.below(12);
    if (way < 3) {
        return write(&to);
    }
    if (way < 6) {
        set(IPPROTO_TCP, TCP_FASTOPEN_CONNECT, 1);
    }
    const bool repaired = way == 6 && set(IPPROTO_TCP, TCP_REPAIR, 1);
    if (repaired) {
        // Or else it would take up what the peer of its last connection is still sending.
        constexpr int kReceiveQueue = 1;
        set(IPPROTO_TCP, TCP_REPAIR_QUEUE, kReceiveQueue);
        set(IPPROTO_TCP, TCP_QUEUE_SEQ, static_cast<int>(chance.below(INT32_MAX)));
    }
    const bool at_once = ::connect(fd_.get(), to.raw(), to.size()) == 0;
    count("connections whose SYN waits for data", at_once && !repaired);
    if (repaired) {
        count("connections made by repair", at_once);
        set(IPPROTO_TCP, TCP_REPAIR, 0);
    }
}

void FuzzSocket::disconnect() {
    const sockaddr nowhere{.sa_family = AF_UNSPEC, .sa_data{}};
    if (::connect(fd_.get(), &nowhere, sizeof(nowhere)) == 0) {
        count("disconnections");
        is_open_ = false;
        written_ = received_ = 0;
    }
}

void FuzzSocket::write(const sys::Address* fast_open_to) {
    // With a cookie, Linux overlooks the loss of a first segment of under four bytes.
    const std::string_view bytes = stream_bytes(written_).substr(
        0, static_cast<std::size_t>(context_->chance.between(8, 60'000)));
    const long size =
        fast_open_to != nullptr
            ? sendto(fd_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL | MSG_FASTOPEN,
                     fast_open_to->raw(), fast_open_to->size())
            : send(fd_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    count("SYNs with data", fast_open_to != nullptr && size > 0);
    written_ += std::max(size, 0L);
}

bool FuzzSocket::read() {
    static thread_local std::array<char, 65536> buffer;
    const std::string_view due = stream_bytes(received_).substr(0, buffer.size());
    const long size = recv(fd_.get(), buffer.data(), due.size(), 0);
    if (size <= 0) {
        return size < 0 && (errno == EAGAIN || errno == ENOTCONN);
    }
    if (!due.starts_with(std::string_view(buffer.data(), size))) {
        throw std::runtime_error(fmt::format(
            "a stream has {} bytes from offset {} at offset {}", size,
            static_cast<long>(
                stream_bytes(0).find(std::string_view(buffer.data(), std::min(size, 8L)))),
            received_));
    }
    received_ += size;
    count("reads");
    return true;
}

// Bytes that are queued in repair mode count as sent, and leave only when they time out.
void FuzzSocket::repair() {
    constexpr int kSendQueue = 2;
    if (sys::tcp_statistics(fd_).tcpi_state == 1 && set(IPPROTO_TCP, TCP_REPAIR, 1)) {
        set(IPPROTO_TCP, TCP_REPAIR_QUEUE, kSendQueue);
        write();
        set(IPPROTO_TCP, TCP_REPAIR, 0);
        count("repairs");
    }
}

void FuzzSocket::inspect() const {
    if (sys::congestion_control(fd_) != LINMIMD_CC_NAME) {
        return;
    }
    const linmimd_info info = flow_info(fd_);
    // Others have a say in the value of a flow that has a job, or a peer with terms.
    const bool is_alone = info.job == 0 && (flow_info(fd_).flags & LINMIMD_PEER_TERMS) == 0;
    if (info.val < 1 || info.val > LINMIMD_VAL_ONE || (is_alone && info.val != get_val(fd_)) ||
        info.state > LINMIMD_RECEIVER_LIMITED) {
        throw std::runtime_error(
            fmt::format("a flow has value {} and state {}", info.val, info.state));
    }
    const tcp_info tcp = sys::tcp_statistics(fd_);
    count("flows seen with a receiver's terms", (info.flags & LINMIMD_PEER_TERMS) != 0);
    count("flows seen with marks", tcp.tcpi_delivered_ce > 0);
    count("flows seen with losses", tcp.tcpi_total_retrans > 0);
    count("flows seen with a round trip over 1 s", tcp.tcpi_rtt > 1'000'000);
}

bool FuzzSocket::step() {
    const std::size_t draw = context_->chance.below(100);
    if (draw < 25) {
        set_an_option();
    } else if (!is_open_) {
        open();
    } else if (draw < 55) {
        write();
    } else if (draw < 80) {
        return read();
    } else if (draw < 90) {
        inspect();
    } else if (draw < 92) {
        repair();
    } else if (draw < 94) {
        disconnect();
    } else if (draw < 95) {
        shutdown(fd_.get(), SHUT_WR);
    } else {
        return false;
    }
    return true;
}

}  // namespace linmimd::test
