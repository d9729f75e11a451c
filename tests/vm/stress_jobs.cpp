// SPDX-License-Identifier: GPL-2.0-or-later
#include "vm/stress_jobs.h"

#include <fmt/core.h>
#include <linux/tls.h>
#include <unistd.h>

#include <array>
#include <memory>
#include <random>
#include <thread>

#include "sys/netns.h"
#include "vm/shape_traffic.h"
#include "vm/traffic_control.h"

namespace linmimd::test {
namespace {

void require(bool condition, const std::string& failure) {
    if (!condition) {
        throw std::runtime_error(failure);
    }
}

void expect(const sys::Fd& socket, const std::string& message) {
    std::string got(message.size(), '\0');
    sys::check(recv(socket.get(), got.data(), got.size(), MSG_WAITALL), "recv");
    require(got == message, "a connection did not deliver its bytes");
}

void carry(const sys::Fd& from, const sys::Fd& to, const std::string& message) {
    from.write_all(message);
    expect(to, message);
}

sys::Address peer_address(const sys::Fd& socket) {
    sockaddr_in6 address{};
    socklen_t size = sizeof(address);
    auto* raw = reinterpret_cast<sockaddr*>(&address);
    sys::check(getpeername(socket.get(), raw, &size), "getpeername");
    return {raw, size};
}

// Two connected sockets across the rig.
struct Pair {
    Pair(const Rig& rig, int protocol) {
        const auto open = [&](const lab::Network::End& end) {
            sys::Fd socket = end.open(SOCK_STREAM, protocol);
            sys::set_congestion_control(socket, LINMIMD_CC_NAME);
            sys::set_option(socket, SOL_SOCKET, SO_LINGER, linger{1, 0}, "SO_LINGER");
            return socket;
        };
        const sys::Fd listener = open(rig.receiver());
        set_val(listener, 500000);
        sys::listen(listener);
        near = open(rig.sender());
        sys::connect(near, sys::local_address(listener));
        far = sys::accept(listener);
    }

    void exchange() const { carry(near, far, std::string(10000, 'x')); }

    sys::Fd near;
    sys::Fd far;
};

void start_tls(const sys::Fd& socket, int direction) {
    tls12_crypto_info_aes_gcm_128 keys{};
    keys.info = {TLS_1_2_VERSION, TLS_CIPHER_AES_GCM_128};
    sys::set_option(socket, IPPROTO_TCP, TCP_ULP, "tls", "TCP_ULP");
    sys::set_option(socket, SOL_TLS, direction, keys, "TLS keys");
}

void overload(MarkerSlot& slot, const Shape& shape, Form form, Place place) {
    const std::string what = shape.name + ", " + describe(form, place);
    const bool is_tcp = shape.source == Source::kTcp;
    // Slow enough for a kernel with checkers, under emulation, to exceed it.
    const Rate rate = Rate::from_bytes(shape.batch_bytes(), Seconds(0.1));
    // That kernel may still take longer over a batch than the link does over a packet. So htb all
    // but stops while they are sent, and whole batches meet a full queue.
    const bool stalls = form == Form::kQdisc && place == Place::kHtb;
    const Rate first_rate = stalls ? Rate::from_bytes(shape.size, Seconds(2)) : rate;
    // Every other place gets packets that can only be dropped.
    const bool has_ecn = is_tcp || place == Place::kHtb || place == Place::kRoot;
    const Ecn capable = place == Place::kRoot && !is_tcp ? Ecn::kDense : Ecn::kCapable;

    // Where no queue overflows only the law chooses packets, and it needs several of its ticks.
    ShapeTraffic traffic(shape, overflows(shape, form, place) ? 6 : 24,
                         has_ecn ? capable : Ecn::kNone);
    slot.attach(form, place, {first_rate, shape.burst()},
                fmt::format("rate {}bit c 0.01 limit 6 non-ecn {}", rate.bits_per_second / 4,
                            is_tcp ? "spare" : "drop"));
    const std::uint64_t before = packets_at_hook();
    traffic.exceed(rate);
    const std::uint64_t offered = packets_at_hook() - before;
    if (stalls) {
        slot.change_htb(rate);
    }
    const ShapeTraffic::Tally tally = traffic.collect(rate);
    const MarkerSlot::Counts counts = slot.counts();
    slot.remove();

    require(is_tcp || !shape.is_batched() || offered <= tally.sent / 2, what + ": no batches");
    require(!stalls || counts.parent_drops > 0, what + ": no whole packet was dropped");
    require(counts.marker.marks + counts.marker.drops + counts.leaf_drops > 0,
            what + ": there was no overload");
    require(tally.wire_packets > 0 || !has_ecn, what + ": nothing arrived");
    require(tally.damaged == 0, what + ": a packet was damaged");
}

}  // namespace

ShortLink::ShortLink() {
    sh(fmt::format(R"(ip -batch - <<END
        netns add near
        netns add far
        link add out netns near {0} type veth peer in netns far {0}
END
        ip -n near -batch - <<END
        link set out up
        address add 10.0.0.1/24 dev out
        address add fd00::1/64 dev out nodad
END
        ip -n far -batch - <<END
        link set in up
        address add 10.0.0.2/24 dev in
        address add fd00::2/64 dev in nodad
END
        # Many SYNs in a row may meet a change of qdisc. Linux 6.1 lacks the second setting.
        ip netns exec near sysctl -qew net.ipv4.tcp_syn_retries=100 net.ipv4.tcp_syn_linear_timeouts=100)",
                   fmt::format("address 02:00:00:00:00:01 arp off numtxqueues {0} numrxqueues {0}",
                               MarkerSlot::kQueues)));
}

ShortLink::~ShortLink() {
    sh_status("ip netns delete near; ip netns delete far");
}

Work connections(int family) {
    const sys::InNamespace inside("far");
    const auto listener = std::make_shared<sys::Fd>(tcp_socket(family));
    sys::bind(*listener,
              sys::Address::numeric(family == AF_INET ? "10.0.0.2" : "fd00::2", 0).value());
    sys::listen(*listener);
    return [listener, address = sys::local_address(*listener), number = 0U]() mutable {
        // One stage for all, then the next: QEMU is quicker while it repeats the same code.
        std::array<sys::Fd, kConnectionsInStep> near;
        std::array<sys::Fd, kConnectionsInStep> far;
        for (sys::Fd& socket : near) {
            socket = tcp_socket(address.family());
            require(set_val(socket, 1 + ++number * 7919 % LINMIMD_VAL_ONE) == 0, "value refused");
        }
        for (const sys::Fd& socket : near) {
            sys::connect(socket, address);
        }
        const std::string message = std::to_string(number);
        for (const sys::Fd& socket : near) {
            socket.write_all(message);
        }
        for (sys::Fd& socket : far) {
            socket = sys::accept(*listener);
            expect(socket, message);
        }
        // Most end with a reset, which is the least work. One sends a GSO packet, and a FIN.
        const std::string more(8000, 'x');
        for (const sys::Fd& socket : near) {
            if (sys::local_address(socket) == peer_address(far[0])) {
                carry(socket, far[0], more);
                sys::check(shutdown(socket.get(), SHUT_WR), "shutdown");
                break;
            }
        }
        require(far[0].read_some().empty(), "a connection did not end");
        near = {};
    };
}

Work marker_cycles(const std::vector<Form>& forms, unsigned quick, std::atomic<long>& busy) {
    const sys::InNamespace inside("near");
    const auto udp =
        std::make_shared<sys::Fd>(sys::open_socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK));
    // The connections may all be waiting for a timer, so each marker meets these too.
    const auto send_some = [udp, to = sys::Address::numeric("10.0.0.2", 9).value()] {
        const std::string datagram(1400, 'x');
        for (int i = 0; i < 10; ++i) {
            sendto(udp->get(), datagram.data(), datagram.size(), 0, to.raw(), to.size());
            std::this_thread::sleep_for(Seconds(0.005));
        }
    };
    return [forms, quick, &busy, send_some, slot = std::make_shared<MarkerSlot>("out"),
            number = 0U]() mutable {
        // The verifier takes seconds here, so most cycles attach a program that is loaded.
        if (number % 500 == 0) {
            slot->unload_classifier();
        }
        const Form form = forms[number % forms.size()];
        const Place place = kPlaces.at(number++ / forms.size() % kPlaces.size());
        // So small a c chooses packets at any load.
        slot->attach(form, place, {Rate::from_mbps(10), 20000},
                     "rate 10mbit rtt 10ms c 0.001 spacing steady non-ecn spare");
        send_some();
        // A device drops everything while its qdiscs change, which is most of a quick cycle.
        if (number > quick) {
            std::this_thread::sleep_for(Seconds(8));
        }
        slot->change("rate 50kbit rtt 1ms limit 4 spacing random");
        send_some();
        const tc_raem_xstats seen = slot->counts().marker;
        busy += seen.marks + seen.spared > 0 ? 1 : 0;
        slot->remove();
    };
}

Work shape_overloads(std::size_t first) {
    const sys::InNamespace inside("r");
    return [slot = std::make_shared<MarkerSlot>("east"), shapes = all_shapes(),
            number = first]() mutable {
        const std::size_t pass = number / shapes.size();
        overload(*slot, shapes[number++ % shapes.size()], kForms.at(pass / kPlaces.size()),
                 kPlaces.at(pass % kPlaces.size()));
    };
}

Work lossy_connections(const Rig& rig, int protocol) {
    return [&rig, protocol] { Pair(rig, protocol).exchange(); };
}

Work tls_connections(const Rig& rig) {
    return [&rig] {
        const Pair pair(rig, 0);
        start_tls(pair.near, TLS_TX);
        start_tls(pair.far, TLS_RX);
        set_val(pair.near, 1000);
        pair.exchange();
    };
}

Races races_on_a_socket(const Rig& rig) {
    const auto pair = std::make_shared<const Pair>(rig, 0);
    return {[pair] { pair->exchange(); },
            // These may meet the socket while it has another algorithm, and be refused.
            [pair, random = std::minstd_rand()]() mutable {
                set_val(pair->near, 1 + random() % LINMIMD_VAL_ONE);
                flow_info(pair->near);
            },
            [pair] {
                for (const char* cc : {"reno", LINMIMD_CC_NAME}) {
                    sys::set_congestion_control(pair->near, cc);
                    sys::set_congestion_control(pair->far, cc);
                }
            }};
}

void change_policy_and_parameters() {
    sh(R"(printf '[[rule]]\nval = 0.3' | linmimd policy apply /dev/stdin
          printf '[[rule]]\nweight = "1mbit"\nmax = "1gbit"' | linmimd policy apply /dev/stdin
          linmimd set --job rule-1 --min 2mbit
          linmimd sender set delay_target_us=5000
          ip netns exec n0 linmimd flows
          ip netns exec near linmimd metrics
          linmimd policy clear
          linmimd sender set delay_target_us=auto)");
}

void delete_namespace_under_traffic(bool with_classifier) {
    sh(fmt::format(R"(ip netns add doomed
          ip netns exec doomed sh -ec '
              ip link set lo up
              tc qdisc add dev lo root raem rate 1mbit
              if {}; then linmimd raem attach lo --rate 1mbit; fi
              nc -l -p 9 >/dev/null &
              sleep 1
              ip netns delete doomed
              head -c 300000 /dev/zero | timeout 5 linmimd run --val 0.5 -- nc 127.0.0.1 9 || true
              kill $! 2>/dev/null || true'
          ip netns delete doomed 2>/dev/null || true)",
                   with_classifier));
}

void replace_bpf_sender() {
    sh("linmimd sender reload");
}

void reload_sender_and_qdisc() {
    // Deleted namespaces let go of their sockets, jobs and qdiscs in the background.
    sh(fmt::format(R"(soon() {{
              for try in $(seq 120); do eval "$1" 2>/dev/null && return; sleep 1; done
              return 1
          }}
          soon "linmimd flows --json | tr -d ' \n' | grep -qF '\"jobs\":[]'"
          soon 'rmmod sch_raem'
          modprobe sch_raem
          {})",
                   is_bpf_sender() ? "linmimd sender unload; linmimd sender load bpf"
                                   : "soon 'rmmod tcp_linmimd'; modprobe tcp_linmimd"));
}

}  // namespace linmimd::test
