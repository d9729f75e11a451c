// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "marker/egress_hook.h"
#include "model/raem_options.h"
#include "model/units.h"

// Markers managed from inside this process, since a run of tc costs as much as thousands of
// packets in the guest. Every call must be made in the device's namespace.
namespace linmimd::test {

enum class Form { kQdisc, kClassifier };
inline constexpr std::array kForms{Form::kQdisc, Form::kClassifier};

enum class Place { kHtb, kTbf, kRoot, kMq };
inline constexpr std::array kPlaces{Place::kHtb, Place::kTbf, Place::kRoot, Place::kMq};

constexpr bool is_shaped(Place place) {
    return place == Place::kHtb || place == Place::kTbf;
}

// Such as "qdisc under htb".
std::string describe(Form form, Place place);

// Lets a device's TCP build packets of this size. Debian 12's ip knows only the limit for IPv6.
void allow_big_tcp(const sys::Device& device, std::uint32_t bytes);

// One marker at a time on a device with two transmit queues.
class MarkerSlot {
public:
    // What htb and tbf are given. tbf itself splits a packet that is larger than the burst.
    struct Shaper {
        Rate rate;
        std::uint32_t burst = 0;
    };

    struct Counts {
        tc_raem_xstats marker{};       // summed over the queues
        std::uint64_t leaf_sent = 0;   // wire packets
        std::uint64_t leaf_drops = 0;  // early ones included
        std::uint64_t parent_drops =
            0;                   // under htb and tbf, the packets of which nothing was queued
        std::uint64_t held = 0;  // the bytes and packets that any qdisc says it holds
    };

    static constexpr unsigned kQueues = 2;

    explicit MarkerSlot(const std::string& device);

    // The qdisc becomes the leaf at that place. Beside the classifier, the leaf is a long FIFO.
    // Options are written as for tc.
    void attach(Form form, Place place, const Shaper& shaper, const std::string& options);
    void change(const std::string& options) const;
    void change_htb(Rate rate) const;
    void remove();
    // The next classifier is a newly loaded program. Otherwise it is spared the verifier.
    void unload_classifier() { program_.reset(); }

    // Since attach().
    [[nodiscard]] Counts counts() const;

private:
    void add_parents(Place place, const Shaper& shaper);

    sys::Device device_;
    Form form_ = Form::kQdisc;
    std::vector<std::uint32_t> parents_;  // of the leaves
    std::optional<sys::BpfProgram> program_;
    tc_raem_xstats before_{};
};

}  // namespace linmimd::test
