// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/reception.h"

#include "model/text.h"

namespace linmimd::cast {
namespace {

// The slowest receiver reports this often while packets come,
constexpr Seconds kQuickReports{0.004};
// and a lone one also after this many, so that each packet is acknowledged several times.
constexpr std::uint64_t kPacketsForReport = 96;
// Waking the writer for each packet would cost more than the packet.
constexpr std::uint64_t kPacketsForWrite = 64;
constexpr Seconds kWriteDelay{0.015};
// How long it stays for the sender to hear that it has ended.
constexpr Seconds kLinger{2};

}  // namespace

void Bond::send(const udp::Socket& socket, Type type, udp::Bytes body) {
    std::array<std::uint8_t, udp::kLargestControlBytes> packet;
    socket.send(udp::seal(own_key, header_of(type, id, ++counter), body, packet), route);
}

Reception::Reception(sys::EventLoop& loop, const udp::Socket& socket, const Bond& bond,
                     const Destination& destination, Seconds period, Seconds timeout)
    : loop_(loop),
      socket_(socket),
      bond_(bond),
      assembly_(bond.announce.word_bytes),
      output_(destination),
      period_(period),
      timeout_(timeout),
      heard_at_(loop.now()),
      data_at_(loop.now()),
      slowest_(bond.announce.coded == 0) {
    report();
}

void Reception::count(std::uint64_t counter, Seconds now) {
    if (counter > highest_) {
        for (std::uint64_t back = 0;
             back < std::min<std::uint64_t>(counter - highest_, recent_.size()); ++back) {
            recent_.reset((counter - back) % recent_.size());
        }
        highest_ = counter;
        highest_at_ = now;
    }
    if (highest_ - counter < recent_.size()) {
        recent_.set(counter % recent_.size());
    }
    ++received_;
    heard_at_ = now;
    if (++unreported_ >= kPacketsForReport && bond_.announce.coded == 0) {
        report();
    }
}

void Reception::take(const Poll& poll, Seconds now) {
    period_ = Seconds(poll.period_us / 1e6);
    slowest_ = poll.slowest == bond_.id || bond_.announce.coded == 0;
    assembly_.expect(poll.blocks);
    if (!data_packets_ || *data_packets_ == poll.data_packets) {
        data_packets_ = poll.data_packets;
        data_at_ = now;
    } else if (now - data_at_ > timeout_ && poll.data_packets > *data_packets_ + 20) {
        end("small packets arrive, but no data; try a smaller --mtu");
    }
}

void Reception::receive(const udp::Header& header, udp::Bytes body, Seconds now) {
    if (header.type == kAbort || header.type == kVerdict) {
        const auto verdict = udp::decode<Verdict>(body);
        if (header.type == kAbort || (verdict && verdict->kind != Verdict::kAccepted)) {
            end(header.type == kAbort && !body.empty()
                    ? "the sender stopped: " + printable(udp::as_text(body))
                    : "the sender has gone on without this receiver");
            released_ = true;
        }
        return;
    }
    if (header.counter == 0 || !replays_.accept(header.counter)) {
        return;
    }
    if (const auto data = header.type == kData ? udp::decode<Data>(body) : std::nullopt) {
        assembly_.add(*data);
        data_packets_.reset();
    } else if (const auto poll = udp::decode<Poll>(body)) {
        take(*poll, now);
    }
    count(header.counter, now);
}

void Reception::end(const std::string& error) {
    if (state_ == Report::kReceiving) {
        error_ = output_.ended() ? output_.status().error : error;
        state_ = error_.empty() ? Report::kDone : Report::kFailed;
        // Soon, but a large group must not all speak at once.
        reported_at_ = loop_.now();
        report_after_ = slowest_ ? 0 : std::uniform_real_distribution(0.0, 1.0)(random_);
    }
}

void Reception::give_up(const std::string& reason) {
    end(reason);
    for (int copy = 0; copy < 3; ++copy) {
        report();
    }
    released_ = true;
}

void Reception::step() {
    const Seconds now = loop_.now();
    if (assembly_.can_take() &&
        (received_ - received_at_fill_ >= kPacketsForWrite || now - filled_at_ >= kWriteDelay)) {
        output_.fill([this] { return assembly_.take(); });
        received_at_fill_ = received_;
        filled_at_ = assembly_.can_take() ? Seconds(0) : now;
    }
    if (output_.ended()) {
        end("");
    }
    if (now - heard_at_ > (state_ == Report::kReceiving ? timeout_ : kLinger)) {
        give_up("the sender stopped answering");
    }
    const bool has_news = unreported_ > 0 || assembly_.taken() != reported_written_;
    if (!released_ && (now - reported_at_ >= report_after_ * period_ ||
                       (slowest_ && has_news && now - reported_at_ >= kQuickReports))) {
        report();
    }
}

void Reception::report() {
    std::vector<std::uint8_t> detail;
    if (state_ == Report::kFailed) {
        detail.assign(error_.begin(),
                      error_.begin() + static_cast<long>(std::min(error_.size(), kLongestMessage)));
    } else if (bond_.announce.coded != 0) {
        detail = assembly_.needs();
    } else {
        detail.resize(recent_.size() / 8);
        for (std::size_t age = 0; age < recent_.size(); ++age) {
            detail[age / 8] |= (recent_[(highest_ - age) % recent_.size()] ? 1U : 0U) << age % 8;
        }
    }
    reported_at_ = loop_.now();
    report_after_ = std::uniform_real_distribution(0.5, 1.5)(random_);
    reported_written_ = assembly_.taken();
    unreported_ = 0;
    const Report message{
        state_,
        highest_,
        received_,
        static_cast<std::uint32_t>(std::min((reported_at_ - highest_at_).count() * 1e6, 4e9)),
        assembly_.taken(),
        assembly_.first_block(),
        static_cast<std::uint32_t>(output_.files_stored()),
        detail};
    std::array<std::uint8_t, udp::kLargestControlBytes> body;
    bond_.send(socket_, kReport, udp::encode(message, body));
}

}  // namespace linmimd::cast
