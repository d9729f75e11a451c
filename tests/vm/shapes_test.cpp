// SPDX-License-Identifier: GPL-2.0-or-later
// What both markers do to every shape of packet. shapes.h draws the network.
#include <catch2/catch.hpp>
#include <thread>

#include "sys/netns.h"
#include "vm/shape_traffic.h"
#include "vm/traffic_control.h"

using namespace linmimd;
using namespace linmimd::test;
using namespace std::chrono_literals;

namespace {

using Tally = ShapeTraffic::Tally;
using Counts = MarkerSlot::Counts;

constexpr Rate kRate = Rate::from_mbps(8);
// So low a c takes a full link for ten flows, and marks as often as the law ever does.
const std::string kShapeOptions = "rate 8mbit rtt 10ms averaging auto c 0.5";
constexpr int kBatches = 12;

struct Router {
    ShapeNetwork network;
    sys::InNamespace inside{"r"};
    MarkerSlot slot{"east"};

    std::pair<Tally, Counts> run(ShapeTraffic traffic, const Shape& shape, Form form, Place place,
                                 const std::string& options) {
        slot.attach(form, place, {kRate, shape.burst()}, options);
        const Tally tally = traffic.overload(kRate);
        const Counts counts = slot.counts();
        slot.remove();
        return {tally, counts};
    }
};

// Sends the shape with no marker, to see that the network makes what it should.
void check_made(const Shape& shape) {
    ShapeTraffic traffic(shape, 2);
    const std::uint64_t before = packets_at_hook();
    const Tally tally = traffic.overload(kRate);
    CHECK(tally.wire_packets == tally.sent);
    const std::uint64_t for_each_batch = (packets_at_hook() - before) / 2;
    if (shape.source == Source::kTcp && shape.path == Path::kChained) {
        CHECK(for_each_batch <= 2);  // a segment with PSH may be left out of the chain
    } else {
        CHECK(for_each_batch == (shape.is_batched() ? 1U : shape.segments));
    }
    CHECK((tally.clones > 0) == shape.is_tapped());
}

// Every packet is either sent or dropped, once, and every qdisc's books are even at the end.
void check_accounts(const Shape& shape, Form form, const Tally& tally, const Counts& counts) {
    CHECK(tally.damaged == 0);
    CHECK(counts.held == 0);
    CHECK(counts.marker.unparsed == 0);
    if (form == Form::kQdisc) {
        CHECK(counts.leaf_sent == tally.wire_packets);
    }
    if (shape.source != Source::kTcp) {
        const auto dropped = form == Form::kQdisc ? counts.leaf_drops : counts.marker.drops;
        CHECK(tally.wire_packets + dropped == tally.sent);
    }
    if (shape.is_udp()) {
        CHECK(tally.delivered == tally.wire_packets);
    }
}

// A queue shorter than a batch drops part of one, and behind a shaper the whole of another.
void check_overflow(const Shape& shape, Form form, Place place, const Counts& counts) {
    CHECK((counts.leaf_drops > 0) == overflows(shape, form, place));
    if (form == Form::kQdisc && is_shaped(place)) {
        CHECK(counts.parent_drops > 0);
    }
}

void check_marks(const Shape& shape, const Tally& tally, const Counts& counts) {
    CHECK(tally.wire_marks > 0);
    CHECK(counts.marker.marks + counts.marker.spared > tally.wire_packets / 20);
    CHECK(tally.wire_marks == counts.marker.marks);
    CHECK(tally.clone_marks == 0);
    CHECK(counts.marker.drops == 0);
    if (shape.is_udp()) {
        CHECK(tally.delivered_marks == tally.wire_marks);
    } else if (shape.source == Source::kTcp) {
        CHECK(tally.echoed_marks > 0);
    }
}

}  // namespace

TEST_CASE("under overload every shape is marked or dropped, and accounted for", "[shapes]") {
    Router router;
    for (const Shape& shape : all_shapes()) {
        CAPTURE(shape.name);
        check_made(shape);
        // What TCP sends again is not ECN-capable, and must get through.
        const std::string options =
            kShapeOptions + " limit 6 non-ecn " + (shape.source == Source::kTcp ? "spare" : "drop");
        for (const Form form : kForms) {
            for (const Place place : kPlaces) {
                INFO(describe(form, place));
                const auto [tally, counts] =
                    router.run({shape, kBatches}, shape, form, place, options);
                check_accounts(shape, form, tally, counts);
                check_marks(shape, tally, counts);
                check_overflow(shape, form, place, counts);
            }
            if (shape.source != Source::kTcp) {
                INFO(describe(form, Place::kHtb) << ", without ECN");
                const auto [tally, counts] =
                    router.run({shape, kBatches, Ecn::kNone}, shape, form, Place::kHtb, options);
                check_accounts(shape, form, tally, counts);
                CHECK(counts.marker.drops > 0);
                CHECK(tally.wire_marks + counts.marker.marks == 0);
            }
        }
    }
}

TEST_CASE("dense marks leave a batch whole, and reach every segment that they count", "[shapes]") {
    Router router;
    for (const Shape& shape : all_shapes()) {
        if (shape.source == Source::kTcp) {
            continue;  // its sender chooses the codepoint; see the tunnels below
        }
        for (const Form form : kForms) {
            INFO(shape.name << ", " << describe(form, Place::kHtb));
            // The price takes eight batches for a round trip, and needs several to rise.
            const auto [tally, counts] = router.run({shape, 4 * kBatches, Ecn::kDense}, shape, form,
                                                    Place::kHtb, "rate 4mbit rtt 10ms limit 5000");
            CHECK(tally.wire_packets == tally.sent);
            CHECK(tally.damaged + tally.clone_marks + counts.held == 0);
            CHECK(tally.wire_marks > 0);
            CHECK(tally.wire_marks == counts.marker.marks);
        }
    }
}

TEST_CASE("the load of every shape is its bytes on the wire", "[shapes]") {
    // The first packet after a silence starts a measurement of at least an eighth of `rtt`, and
    // with no averaging the load that is shown is that measurement alone.
    constexpr Seconds kMeasured = 2s;
    Router router;
    for (const Shape& shape : all_shapes()) {
        for (const Form form : kForms) {
            INFO(shape.name << ", " << describe(form, Place::kRoot));
            ShapeTraffic traffic(shape, 2);
            router.slot.attach(form, Place::kRoot, {}, "rate 1gbit rtt 10s averaging 1us");
            const auto start = std::chrono::steady_clock::now();
            const Tally tally = traffic.overload(kRate);
            std::this_thread::sleep_until(start + kMeasured);
            const auto load = static_cast<double>(router.slot.counts().marker.load);
            router.slot.remove();
            CHECK(load * kMeasured.count() == Approx(tally.wire_bytes).epsilon(0.005));
        }
    }
}

TEST_CASE("marks on a tunnel's outer header reach the sender", "[shapes]") {
    // Enough for the price to rise, and too few for the queue to outlast a retransmission timeout.
    constexpr int kStreams = 20;
    Router router;
    for (const Path path : {Path::kVxlan, Path::kVxlanOverIpv6, Path::kGre, Path::kWireGuard}) {
        for (const int family : {AF_INET, AF_INET6}) {
            const Shape shape{"", Source::kTcp, path, family};
            for (const Form form : kForms) {
                INFO("to " << shape.destination().host() << ", " << describe(form, Place::kHtb));
                const auto [tally, counts] =
                    router.run({shape, kStreams, Ecn::kCapable, LINMIMD_CC_NAME}, shape, form,
                               Place::kHtb, kShapeOptions + " limit 1000 non-ecn spare");
                CHECK(tally.wire_marks > tally.wire_packets / 20);
                CHECK(tally.wire_marks == counts.marker.marks);
                CHECK(tally.echoed_marks == tally.wire_marks);
            }
        }
    }
}
