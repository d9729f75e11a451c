// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "host/enabled.h"
#include "marker/link.h"

namespace linmimd::host {

// The markers that stand for one device that `enable` was given.
class Pricing {
public:
    struct Terms {
        std::optional<Rate> rate;  // none: each device's capacity, as it changes
        std::optional<Seconds> round_trip;
        std::optional<std::uint64_t> classic_val;
    };
    // What a call has done, and the steps that would undo it.
    struct Record {
        std::vector<std::string> account;
        std::vector<std::function<void()>> undo;
    };

    Pricing(const sys::Device& device, Terms terms, std::uint64_t follower)
        : index_(device.index), terms_(terms), follower_(follower) {}

    // Places or changes the markers. It is an error if the device's capacity cannot be known.
    void begin(Enabled& enabled, Record& record);
    // Brings them up to date. Returns false once the device is no longer this follower's.
    bool follow(Enabled& enabled, Record& record);

    // Removes the markers that stand for a device, and forgets it. Returns an account.
    static std::vector<std::string> end(Enabled& enabled, const sys::Device& device);

private:
    struct Seen {
        std::optional<marker::Capacity> capacity;
        std::vector<int> ifbs;

        bool operator==(const Seen&) const = default;
    };

    void update(const std::vector<sys::Device>& all, const sys::Device& device, Enabled& enabled,
                Record& record);
    void price(const sys::Device& device, const Seen& seen, Enabled& enabled, Record& record) const;

    int index_;
    Terms terms_;
    std::uint64_t follower_;
    std::map<int, Seen> seen_;  // by index: as of each marker's last change
};

}  // namespace linmimd::host
