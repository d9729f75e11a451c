// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/transfers.h"

#include <algorithm>
#include <map>

namespace linmimd {
namespace {

TransferGroup measured(TransferGroup group, const std::vector<Transfer>& members) {
    std::vector<double> times;
    std::vector<double> slowdowns;
    for (const Transfer& transfer : members) {
        // One that began just before the end would still have needed its time.
        const Seconds time =
            transfer.finished ? transfer.time : std::max(transfer.time, transfer.idle_time);
        times.push_back(milliseconds(time));
        slowdowns.push_back(time / transfer.idle_time);
        group.unfinished += transfer.finished ? 0 : 1;
    }
    group.count = members.size();
    group.completion_ms = summarise_delay(times);
    group.slowdown = summarise_delay(slowdowns);
    return group;
}

}  // namespace

std::vector<TransferGroup> group_transfers(const std::vector<Transfer>& transfers) {
    constexpr double kSmallest = 1e4;
    if (transfers.empty()) {
        return {};
    }
    std::map<double, std::vector<Transfer>> by_size;
    std::map<double, std::vector<Transfer>> by_val;
    for (const Transfer& transfer : transfers) {
        double most = kSmallest;
        while (most < transfer.bytes) {
            most *= 10;
        }
        by_size[most].push_back(transfer);
        by_val[transfer.val].push_back(transfer);
    }
    std::vector<TransferGroup> groups{measured({}, transfers)};
    for (const auto& [most, members] : by_size) {
        if (by_size.size() > 1) {
            groups.push_back(measured({.most_bytes = most}, members));
        }
    }
    for (const auto& [val, members] : by_val) {
        // A group of value 0 would stand for all values.
        if (by_val.size() > 1 && val > 0) {
            groups.push_back(measured({.val = val}, members));
        }
    }
    return groups;
}

}  // namespace linmimd
