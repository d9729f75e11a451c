// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <linmimd/sockopt.h>

#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "lab/guest/network.h"
#include "sys/process.h"
#include "sys/sockets.h"

// These tests change sysctls and load modules. They refuse to run outside the lab's guest.
namespace linmimd::test {

// Runs shell commands, which must succeed, and returns their output.
std::string sh(const std::string& script);
int sh_status(const std::string& script);

// Whether tests/with-bpf has put the BPF sender in the module's place.
bool is_bpf_sender();

std::string parameter(const std::string& name);
void set_parameter(const std::string& name, const std::string& value);

// Sets a parameter until the end of the scope.
class WithParameter {
public:
    WithParameter(std::string name, const std::string& value);
    WithParameter(const WithParameter&) = delete;
    WithParameter& operator=(const WithParameter&) = delete;
    ~WithParameter();

private:
    std::string name_;
    std::string before_;
};

// Applies a policy until the end of the scope.
struct WithPolicy {
    explicit WithPolicy(const std::string& toml) {
        sys::run_checked({"linmimd", "policy", "apply", "/dev/stdin"}, toml);
    }
    WithPolicy(const WithPolicy&) = delete;
    WithPolicy& operator=(const WithPolicy&) = delete;
    ~WithPolicy() { sh_status("linmimd policy clear"); }
};

// Until the end of the scope, this is a host that has no module, and that can load the BPF sender.
struct WithoutModule {
    // The last test's connections hold the module until they have closed.
    WithoutModule() {
        sh(R"(for _ in $(seq 100); do grep -qx 0 /sys/module/tcp_linmimd/refcnt && break; sleep 0.1; done
              rmmod tcp_linmimd; mv /lib/modules/*/updates/tcp_linmimd.ko /tmp)");
    }
    WithoutModule(const WithoutModule&) = delete;
    WithoutModule& operator=(const WithoutModule&) = delete;
    ~WithoutModule() {
        sh_status(
            "linmimd sender unload; mv /tmp/tcp_linmimd.ko /lib/modules/*/updates; modprobe "
            "tcp_linmimd");
    }
};

// Every stream repeats the same bytes. These are the next from `offset` on; at least one.
std::string_view stream_bytes(std::size_t offset);

sys::Fd tcp_socket(int family, const std::string& cc = LINMIMD_CC_NAME);
// Returns 0 or errno.
int set_val(const sys::Fd& socket, __u32 val);
__u32 get_val(const sys::Fd& socket);
// These return 0 or errno too.
int set_terms(const sys::Fd& socket, const Terms& terms);
int join_job(const sys::Fd& socket, __u32 job);
__u32 job_of(const sys::Fd& socket);
// What a child process of the user nobody returns.
int as_nobody(const std::function<int()>& work);
sys::Fd listening(sys::Fd socket, int family = AF_INET);
linmimd_info flow_info(const sys::Fd& socket);
bool has_ecn(const sys::Fd& socket);

//   n0 (10.0.0.1 or fd00::1) h0 ────── h1 (10.0.0.2 or fd00::2) n1
//
// 10 Mbit/s with a round trip of 20 ms and a buffer of as much, unless told otherwise.
struct Wire {
    std::string rate = "10mbit";
    std::string delay = "10ms";
    int buffer = 17;
    bool ipv6 = false;
};

class Rig {
public:
    static constexpr double kGoodputMbps = 10 * kPayloadBytes / kFrameBytes;

    explicit Rig(const Wire& wire = {});

    [[nodiscard]] lab::Network::End sender() const {
        return network_.sender(network_.scenario().flows[0]);
    }
    [[nodiscard]] lab::Network::End receiver() const {
        return network_.receiver(network_.scenario().flows[0]);
    }

    // Replaces netem's options on the way to the receiver.
    void impair(const std::string& options) const;

private:
    lab::Network network_;
};

constexpr double kFull = Rig::kGoodputMbps;

// A connection across a rig, whose receiver checks every byte.
class Stream {
public:
    struct Period {
        double mbps = 0;
        double retransmitted = 0;  // of the segments sent
    };

    explicit Stream(const Rig& rig, const std::string& cc = LINMIMD_CC_NAME,
                    const std::string& receiver_cc = LINMIMD_CC_NAME, bool sender_listens = false);

    // Sends as fast as it can, or at the given rate.
    Period run(Seconds time, std::optional<Rate> offered = std::nullopt);
    // Waits for all that was written to arrive.
    void drain();
    // Sends this many bytes, and gives the time until the last has arrived.
    Seconds deliver(std::size_t bytes);

    sys::Fd sender;
    sys::Fd receiver;

private:
    void write(std::size_t most);
    void read();

    std::size_t written_ = 0;
    std::size_t received_ = 0;
};

// A stream whose receiver wakes seldom, since system calls are what costs UML time.
class BulkStream : public Stream {
public:
    explicit BulkStream(const Rig& rig, const std::string& cc = LINMIMD_CC_NAME)
        : Stream(rig, cc, cc) {
        sys::set_option(receiver, SOL_SOCKET, SO_RCVLOWAT, 32768, "SO_RCVLOWAT");
    }
};

// Runs them side by side, and gives each one's Mbit/s after time to settle.
std::vector<double> rates_of(std::deque<BulkStream>& streams, Seconds settle, Seconds time);

}  // namespace linmimd::test
