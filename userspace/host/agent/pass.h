// SPDX-License-Identifier: GPL-2.0-or-later
// The one step that takes the host to what its record wants. It starts from whatever is there, so
// it is safe to repeat, and to cut short. Commands and the agent both take it, with the record
// locked.
#pragma once

#include <exception>
#include <functional>

#include "host/agent/record.h"
#include "host/agent/status.h"
#include "sys/device.h"

namespace linmimd::host {

// The subjects of faults.
constexpr const char* kSenderSubject = "sender";
constexpr const char* kPolicySubject = "policy";
constexpr const char* kCapsSubject = "caps";
std::string job_subject(std::uint32_t id);
std::string network_subject(Cookie network);
std::string device_subject(Cookie network, int index);

class Pass {
public:
    struct Options {
        bool is_dry = false;
        bool is_thorough = false;  // it looks for new devices in every namespace
        bool renews = false;       // it replaces BPF programs, even by the same
    };
    // A link whose speed can change with no news of it.
    struct Speed {
        std::string netns;
        sys::Device device;
        unsigned mbps;
    };

    Pass(Record& wanted_record, Options chosen) : record(wanted_record), options(chosen) {}

    void run();

    // For its parts. A failure is a fault of that subject, and the pass goes on.
    void attempt(const std::string& subject, const std::function<void()>& work);
    // Changes the host, unless the pass is dry.
    void step(const std::string& what, const std::function<void()>& work);
    // Before a step whose traces a later pass must know of.
    void save() const;

    Record& record;
    Options options;
    std::vector<std::string> steps;
    std::vector<std::string> account;  // those, and remarks on them
    std::map<std::string, std::exception_ptr> faults;
    bool has_failed_step = false;
    std::vector<Speed> speeds;
    Status status;
};

// The parts, each in a file of its own.
void reap_jobs(Pass& pass);
void keep_jobs(Pass& pass);
void keep_policy(Pass& pass);
void keep_caps(Pass& pass);
// In the namespace of this thread, which is at that path.
void keep_markers(Pass& pass, Cookie network, const std::string& path);

}  // namespace linmimd::host
