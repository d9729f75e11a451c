// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "vm/marker_rig.h"
#include "vm/shapes.h"
#include "vm/traffic_control.h"

namespace linmimd::test {

// Whether too much of this shape overflows a marker whose limit is less than a batch.
inline bool overflows(const Shape& shape, Form form, Place place) {
    return form == Form::kQdisc && (is_shaped(place) || shape.is_batched());
}

// Batches of one shape, sent across a ShapeNetwork whatever becomes of them. Each batch of TCP
// is the first window of a connection of its own, so that marks do not slow the next.
class ShapeTraffic {
public:
    struct Tally {
        std::uint64_t sent = 0;  // segments, without those that TCP sends again
        // Between r and b, by the outermost header.
        std::uint64_t wire_packets = 0;
        std::uint64_t wire_bytes = 0;
        std::uint64_t wire_marks = 0;
        // At b's sockets, intact.
        std::uint64_t delivered = 0;
        std::uint64_t delivered_marks = 0;  // of datagrams
        std::uint64_t echoed_marks = 0;     // as TCP's senders count them
        // The packet socket's copies of a tapped shape.
        std::uint64_t clones = 0;
        std::uint64_t clone_marks = 0;
        std::uint64_t damaged = 0;  // a wrong IP checksum or payload
    };

    // Connects, but sends no data. TCP is always ECN-capable.
    ShapeTraffic(Shape shape, int batches, Ecn ecn = Ecn::kCapable, const std::string& cc = "reno");

    // Sends the batches three at a time, at three times this rate.
    void exceed(Rate rate);
    // Waits until a link of this rate would have carried them.
    Tally collect(Rate rate);
    Tally overload(Rate rate) {
        exceed(rate);
        return collect(rate);
    }

private:
    void open_streams(const std::string& cc);
    void open_datagrams(Ecn ecn);
    void open_frames(Ecn ecn);
    void send_batch(int number);
    // Takes what has arrived, or else waits this long for it. Returns whether there was any.
    bool receive(Seconds patience);
    void receive_stream(std::size_t index);
    void receive_datagrams();

    Shape shape_;
    int batches_;
    std::string message_;  // what each call to send is given
    std::vector<sys::Fd> senders_;
    std::vector<sys::Fd> receivers_;
    std::vector<std::size_t> received_;  // bytes of each stream
    sys::Fd wire_;
    sys::Fd tap_;
    Tally tally_;
};

}  // namespace linmimd::test
