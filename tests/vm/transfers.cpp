// SPDX-License-Identifier: GPL-2.0-or-later
#include "vm/transfers.h"

#include <sys/socket.h>

namespace linmimd::test {
namespace {

constexpr std::size_t kDatagramBytes = 1200;

// Its calls give up now and then, so that its thread can end.
sys::Fd patient(sys::Fd socket) {
    for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
        sys::set_option(socket, SOL_SOCKET, option, timeval{0, 500'000}, "a timeout");
    }
    return socket;
}

}  // namespace

Transfers::Transfers(const Rig& rig, Kind kind) : kind_(std::move(kind)) {
    for (int i = 0; i < kind_.clients; ++i) {
        if (kind_.udp_rate > Rate{}) {
            start_udp(rig, arrived_.emplace_back());
        } else {
            start_tcp(rig, arrived_.emplace_back());
        }
    }
}

Transfers::~Transfers() {
    is_over_ = true;
}

std::vector<double> Transfers::bytes() const {
    return {arrived_.begin(), arrived_.end()};
}

void Transfers::move_file(const sys::Fd& socket, bool sends, Count& arrived) const {
    std::vector<char> buffer(65536);
    for (double left = sends ? kind_.file_bytes : 0; left > 0 && !is_over_;) {
        const long size = send(socket.get(), buffer.data(),
                               static_cast<std::size_t>(std::min(left, 65536.0)), MSG_NOSIGNAL);
        left = size < 0 && errno != EAGAIN ? 0 : left - static_cast<double>(std::max(size, 0L));
    }
    if (sends) {
        shutdown(socket.get(), SHUT_WR);
    }
    for (long size = 1; !is_over_ && (size > 0 || (size < 0 && errno == EAGAIN));) {
        size = recv(socket.get(), buffer.data(), buffer.size(), 0);
        arrived += std::max(size, 0L);
    }
    if (is_over_) {
        sys::set_option(socket, SOL_SOCKET, SO_LINGER, linger{1, 0}, "SO_LINGER");
    }
}

void Transfers::start_tcp(const Rig& rig, Count& arrived) {
    sys::Fd listener = patient(rig.receiver().open(SOCK_STREAM));
    sys::set_congestion_control(listener, kind_.server_cc);
    sys::listen(listener);
    threads_.emplace_back([this, &rig, &arrived, server = sys::local_address(listener)] {
        while (!is_over_) {
            sys::Fd socket = rig.sender().open(SOCK_STREAM);
            if (connect(socket.get(), server.raw(), server.size()) != 0) {
                continue;
            }
            if (!kind_.client_cc.empty()) {
                sys::set_congestion_control(socket, kind_.client_cc);
            }
            move_file(patient(std::move(socket)), !kind_.downloads, arrived);
        }
    });
    threads_.emplace_back([this, &arrived, listener = std::move(listener)] {
        while (!is_over_) {
            if (const sys::Fd socket(accept(listener.get(), nullptr, nullptr)); socket) {
                move_file(socket, kind_.downloads, arrived);
            }
        }
    });
}

void Transfers::move_datagrams(const sys::Fd& socket, bool sends, Count& arrived) const {
    const Seconds gap(kDatagramBytes / kind_.udp_rate.bytes_per_second());
    std::array<char, kDatagramBytes> buffer{};
    const auto start = std::chrono::steady_clock::now();
    for (int count = 1; !is_over_; ++count) {
        if (sends) {
            send(socket.get(), buffer.data(), buffer.size(), 0);
            std::this_thread::sleep_until(start + count * gap);
        } else {
            arrived += std::max(recv(socket.get(), buffer.data(), buffer.size(), 0), 0L);
        }
    }
}

void Transfers::start_udp(const Rig& rig, Count& arrived) {
    sys::Fd client = patient(rig.sender().open(SOCK_DGRAM));
    sys::Fd server = patient(rig.receiver().open(SOCK_DGRAM));
    sys::connect(client, sys::local_address(server));
    sys::connect(server, sys::local_address(client));
    send(client.get(), "?", 1, 0);
    threads_.emplace_back([this, &arrived, socket = std::move(client)] {
        move_datagrams(socket, !kind_.downloads, arrived);
    });
    threads_.emplace_back([this, &arrived, socket = std::move(server)] {
        move_datagrams(socket, kind_.downloads, arrived);
    });
}

}  // namespace linmimd::test
