// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/receive/reception.h"

#include <utility>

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
constexpr Seconds kLeastPatience{0.1};
constexpr const char* kLeftOut = "the sender has gone on without this receiver";

}  // namespace

Reception::Reception(sys::EventLoop& loop, const Bond& bond, const Destination& destination,
                     Seconds period, Seconds timeout)
    : loop_(loop),
      bond_(bond),
      cipher_(bond.their_key),
      assembly_(bond.announce.word_bytes),
      output_(destination),
      period_(period),
      timeout_(timeout),
      heard_at_(loop.now()),
      data_at_(loop.now()),
      slowest_(bond.announce.coded == 0) {
    bond_.send(kFit, Fit{bond_.fit});
    report();
}

// The sender settles the size of a word only after it has tried the path.
void Reception::take(const Data& data) {
    const std::size_t size = data.bytes.size();
    if (!std::exchange(has_data_, true) && size != assembly_.word_bytes() &&
        size >= kLeastWordBytes && size <= kLargestWordBytes) {
        assembly_ = Assembly(size, window_words(size));
    }
    assembly_.add(data);
    data_packets_.reset();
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

void Reception::receive(const udp::Header& header, udp::Buffer packet, const udp::Route& route,
                        Seconds now) {
    if (header.session == bond_.session) {
        if (const auto body = cipher_.unseal(header, packet)) {
            take_common(header, *body, route, now);
        }
    } else if (header.session == bond_.id) {
        if (const auto body = udp::unseal(bond_.own_key, header, packet)) {
            take_own(header, *body, route, now);
        }
    }
}

// What the sender says to all.
void Reception::take_common(const udp::Header& header, udp::Bytes body, const udp::Route& route,
                            Seconds now) {
    if (header.type == kAbort) {
        end(body.empty() ? kLeftOut : "the sender stopped: " + printable(udp::as_text(body)));
        released_ = true;
    } else if (header.type == kProbe && !has_data_) {
        bond_.fit = std::max<std::uint16_t>(bond_.fit, body.size() + udp::kEnvelopeBytes);
        bond_.send(kFit, Fit{bond_.fit});
    }
    if ((header.type != kData && header.type != kPoll) || header.counter == 0 ||
        !replays_.accept(header.counter)) {
        return;
    }
    if (const auto data = header.type == kData ? udp::decode<Data>(body) : std::nullopt) {
        take(*data);
    } else if (const auto poll = udp::decode<Poll>(body)) {
        take(*poll, now);
    }
    ++received_;
    marked_ += route.marked ? 1 : 0;
    heard_at_ = now;
    highest_at_ = header.counter == replays_.highest() ? now : highest_at_;
    if (++unreported_ >= kPacketsForReport && bond_.announce.coded == 0) {
        report();
    }
    if (route.remote != bond_.route.remote) {
        if (const auto number = moves_.challenge(route.remote, now)) {
            bond_.send(header_of(kChallenge, bond_.id, *number), {}, route);
        }
    }
}

// What it says to this receiver alone.
void Reception::take_own(const udp::Header& header, udp::Bytes body, const udp::Route& route,
                         Seconds now) {
    if (const auto verdict = header.type == kVerdict ? udp::decode<Verdict>(body) : std::nullopt) {
        if (verdict->kind != Verdict::kAccepted) {
            end(verdict->kind == Verdict::kLeftBehind ? "left behind, for holding the others up"
                                                      : kLeftOut);
            released_ = true;
        }
    } else if (const auto heard =
                   header.type == kClaimsHeard ? udp::decode<ClaimsHeard>(body) : std::nullopt) {
        claimant_.hear(*heard, now);
    } else if (header.type == kChallenge && !moves_.is_ours(header.counter)) {
        bond_.send(header_of(kResponse, bond_.id, header.counter), {}, bond_.route);
    } else if (header.type == kResponse && moves_.proves(route.remote, header.counter)) {
        bond_.route = route;
    }
}

void Reception::end(const std::string& error) {
    if (state_ == Report::kReceiving) {
        const auto outcome = output_.ended() ? std::optional(output_.status()) : std::nullopt;
        error_ = outcome ? outcome->error : error;
        const bool is_partial = outcome && outcome->is_partial;
        state_ = error_.empty() ? Report::kDone : is_partial ? Report::kPartial : Report::kFailed;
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
    } else {
        claimant_.step(bond_, output_, now, std::max(period_, kLeastPatience));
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
    if (!error_.empty()) {
        detail.assign(error_.begin(),
                      error_.begin() + static_cast<long>(std::min(error_.size(), kLongestMessage)));
    } else if (bond_.announce.coded != 0) {
        detail = assembly_.needs();
    } else {
        detail.resize(Report::kAcknowledged / 8);
        for (std::size_t age = 0; age < Report::kAcknowledged; ++age) {
            detail[age / 8] |= (replays_.has(age) ? 1U : 0U) << age % 8;
        }
    }
    reported_at_ = loop_.now();
    report_after_ = std::uniform_real_distribution(0.5, 1.5)(random_);
    reported_written_ = assembly_.taken();
    unreported_ = 0;
    const Report message{
        marked_,
        state_,
        replays_.highest(),
        received_,
        static_cast<std::uint32_t>(std::min((reported_at_ - highest_at_).count() * 1e6, 4e9)),
        assembly_.taken(),
        assembly_.first_block(),
        static_cast<std::uint32_t>(output_.files_stored()),
        detail};
    bond_.send(kReport, message);
}

}  // namespace linmimd::cast
