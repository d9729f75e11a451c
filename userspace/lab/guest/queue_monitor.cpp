// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/queue_monitor.h"

#include <linux/netlink.h>
#include <net/if.h>

#include "lab/guest/queues.h"
#include "sys/netns.h"
#include "sys/qdisc.h"

namespace linmimd::lab {

QueueMonitor::QueueMonitor(const Network& network) : scenario_(network.scenario()) {
    for (const Hop hop : scenario_.loaded_hops()) {
        const std::size_t tail = scenario_.tail(hop);
        const sys::InNamespace inside(Network::netns(tail));
        Node& node = nodes_.try_emplace(tail, Node{sys::Netlink(NETLINK_ROUTE)}).first->second;
        node.records[static_cast<int>(if_nametoindex(Network::device(hop).c_str()))] =
            records_.size();
        records_.push_back({.hop = hop,
                            .interval_sums_ms = std::vector<double>(scenario_.interval_count()),
                            .interval_samples = std::vector<int>(scenario_.interval_count())});
    }
}

void QueueMonitor::sample(Seconds now) {
    for (auto& entry : nodes_) {
        Node& node = entry.second;
        sys::for_each_qdisc(node.route, [&](const sys::Qdisc& qdisc) {
            const auto found = node.records.find(qdisc.ifindex);
            if (found == node.records.end()) {
                return;
            }
            Record& record = records_[found->second];
            if (qdisc.handle == HopQueues::kShaperHandle) {
                add_sample(record, now, qdisc.backlog_bytes);
            } else if (qdisc.handle == HopQueues::kQueueHandle) {
                record.drops = qdisc.drops;
                record.drops_at_warmup =
                    now <= scenario_.warmup ? qdisc.drops : record.drops_at_warmup;
            }
        });
    }
}

void QueueMonitor::add_sample(Record& record, Seconds now, double backlog_bytes) const {
    const double delay = milliseconds(scenario_.drain_time(record.hop, now, backlog_bytes));
    if (now >= scenario_.warmup) {
        record.measured_ms.push_back(delay);
    }
    if (const auto point = static_cast<std::size_t>(now / scenario_.interval());
        point < record.interval_samples.size()) {
        record.interval_sums_ms[point] += delay;
        ++record.interval_samples[point];
    }
}

std::vector<LinkResult> QueueMonitor::results() const {
    std::vector<LinkResult> links;
    for (const Record& record : records_) {
        LinkResult& link = links.emplace_back();
        link.from = scenario_.nodes[scenario_.tail(record.hop)];
        link.to = scenario_.nodes[scenario_.head(record.hop)];
        link.queue = scenario_.link(record.hop).queue;
        link.rate_mbps = scenario_.link(record.hop).rate.mbps();
        link.drops = record.drops - record.drops_at_warmup;
        link.queue_delay_ms = summarise_delay(record.measured_ms);
        for (std::size_t i = 0; i < record.interval_samples.size(); ++i) {
            link.series_queue_delay_ms.push_back(record.interval_sums_ms[i] /
                                                 std::max(1, record.interval_samples[i]));
        }
    }
    return links;
}

}  // namespace linmimd::lab
