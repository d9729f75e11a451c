// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <vector>

#include "lab/guest/network.h"
#include "model/result.h"
#include "sys/netlink.h"

namespace linmimd::lab {

// Watches the queues of the hops that carry data. A sample's delay is the time that the backlog
// will take to leave.
class QueueMonitor {
public:
    explicit QueueMonitor(const Network& network);

    void sample(Seconds now);
    [[nodiscard]] std::vector<LinkResult> results() const;

private:
    struct Record {
        Hop hop = 0;
        std::vector<double> measured_ms{};
        std::vector<double> interval_sums_ms{};
        std::vector<int> interval_samples{};
        std::uint32_t drops_at_warmup = 0;
        std::uint32_t drops = 0;
    };
    struct Node {
        sys::Netlink route;
        std::map<int, std::size_t> records{};  // by interface index
    };

    void add_sample(Record& record, Seconds now, double backlog_bytes) const;

    const Scenario& scenario_;
    std::vector<Record> records_;
    std::map<std::size_t, Node> nodes_;
};

}  // namespace linmimd::lab
