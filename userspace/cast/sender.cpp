// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/sender.h"

#include <fmt/core.h>
#include <sys/epoll.h>

#include "udp/endpoint.h"

namespace linmimd::cast {
namespace {

constexpr Seconds kTick{0.005};
constexpr Seconds kAnnounceGap{0.05};
// With no count of receivers given, it starts when none has joined for this long.
constexpr Seconds kJoinQuiet{2};
constexpr Seconds kLongestPollGap{0.25};
constexpr Seconds kPollGapWithData{1};
// Input that pauses for this long is sent as far as it has come.
constexpr Seconds kFlushDelay{0.02};

// All receivers together report a quarter as often as data is sent, but within these limits.
constexpr double kLeastReportRate = 200;
constexpr double kMostReportRate = 2000;
constexpr Seconds kShortestReportPeriod{0.02};

constexpr std::size_t kTimedCounters = 1U << 17U;

}  // namespace

Sender::Sender(sys::EventLoop& loop, const udp::Key& key, const SendOptions& options,
               Packer& packer)
    : loop_(loop),
      options_(options),
      packer_(packer),
      master_(key),
      socket_(udp::Socket::client(options.to.family())),
      ring_(udp::largest_payload(options.to, options.mtu) - udp::kEnvelopeBytes -
            Data::kHeaderBytes),
      frame_bytes_(udp::frame_overhead(options.to) + udp::kEnvelopeBytes + Data::kHeaderBytes +
                   ring_.word_bytes()),
      selection_(make_selection(options.policy, ring_)),
      rate_(options.val, options.max_rate.bytes_per_second() / static_cast<double>(frame_bytes_),
            options.fixed_rate),
      body_(Data::kHeaderBytes + std::max(ring_.word_bytes(), kLongestMessage)),
      data_timer_(loop, [this] { send_data(); }),
      sent_at_(kTimedCounters),
      began_at_(loop.now()) {
    if (options.to.is_multicast()) {
        socket_.set_multicast(options.hops, options.device);
    }
    loop_.watch(socket_.fd(), EPOLLIN, [this] {
        socket_.receive(
            [this](udp::Buffer packet, const udp::Route& route) { receive(packet, route); });
    });
}

Sender::~Sender() {
    loop_.forget(socket_.fd());
}

Sender::Totals Sender::totals() const {
    Totals totals = totals_;
    totals.elapsed = started_at_ ? loop_.now() - *started_at_ : Seconds(0);
    return totals;
}

std::string Sender::run(const std::function<void()>& progress) {
    sys::Timer timer(loop_, [&] {
        timer.set(loop_.now() + kTick);
        gathering() ? gather() : tick();
        progress();
    });
    timer.set(loop_.now());
    std::string error;
    try {
        loop_.run();
        error = gathering() || group_.receiving() > 0 ? "interrupted" : "";
    } catch (const std::runtime_error& failure) {
        error = failure.what();
    }
    data_timer_.cancel();
    // Whoever misses a release or an abort would wait for a timeout, so this is said several times.
    for (int copy = 0; copy < 4; ++copy) {
        std::array<std::uint8_t, udp::kLargestControlBytes> packet;
        const udp::Header header = header_of(kAbort, session_, ++other_counter_);
        socket_.send(
            udp::seal(key_, header, udp::as_bytes(error.substr(0, kLongestMessage)), packet),
            {options_.to});
        ++totals_.packets;
    }
    return error;
}

// A full queue on this host is a loss like any other.
void Sender::check_sent(int error) const {
    if (udp::is_lasting(error)) {
        throw std::system_error(error, std::generic_category(),
                                "cannot send to " + options_.to.text() +
                                    (error == EMSGSIZE ? " (try a smaller --mtu)" : ""));
    }
}

void Sender::broadcast(Type type, udp::Bytes body) {
    std::array<std::uint8_t, udp::kLargestControlBytes> packet;
    const udp::Header header =
        header_of(type, session_, type == kPoll ? ++counter_ : ++other_counter_);
    check_sent(socket_.send(udp::seal(key_, header, body, packet), {options_.to}));
    ++totals_.packets;
}

void Sender::tell(std::uint64_t id, const Member& member, Verdict::Kind kind) {
    std::array<std::uint8_t, udp::kLargestControlBytes> packet;
    const Verdict verdict{kind, static_cast<std::uint32_t>(report_period().count() * 1e6)};
    socket_.send(udp::seal(member.key, header_of(kVerdict, id, ++other_counter_),
                           udp::encode(verdict, body_), packet),
                 {member.address});
    ++totals_.packets;
}

bool Sender::paused() const {
    return blocked_ && loop_.now() - data_at_ > kTick;
}

Seconds Sender::report_period() const {
    // While the sender waits for them, reports are all that the link carries.
    const double budget = paused()
                              ? kMostReportRate
                              : std::clamp(rate_.rate() / 4, kLeastReportRate, kMostReportRate);
    const std::size_t count =
        gathering() ? std::max(options_.receivers, group_.present()) : group_.receiving();
    return std::max(kShortestReportPeriod, Seconds(static_cast<double>(count) / budget));
}

void Sender::gather() {
    const Seconds now = loop_.now();
    const bool enough = options_.receivers > 0
                            ? group_.present() >= options_.receivers
                            : group_.present() > 0 && now - joined_at_ > kJoinQuiet;
    if (enough || (group_.present() > 0 && now - began_at_ > options_.wait)) {
        started_at_ = supplied_at_ = now;
        pacer_.rest(now);
        tick();
        return;
    }
    if (now - began_at_ >
        (refused_ && group_.present() == 0 ? std::min(options_.wait, kJoinQuiet) : options_.wait)) {
        throw std::runtime_error(refused_
                                     ? options_.to.text() + " has another key, or another version"
                                     : fmt::format("no receiver answered at {} within {}",
                                                   options_.to.text(), format_time(options_.wait)));
    }
    if (now - announced_at_ < kAnnounceGap) {
        return;
    }
    announced_at_ = now;
    const double absent =
        static_cast<double>(options_.receivers - std::min(options_.receivers, group_.present()));
    const Announce announce{
        static_cast<std::uint16_t>(ring_.word_bytes()), options_.policy == kCoded,
        static_cast<std::uint16_t>(1 + absent / (kMostReportRate * kAnnounceGap.count()))};
    broadcast(kAnnounce, udp::encode(announce, body_));
    // Those that have joined must hear that the sender lives.
    if (group_.present() > 0 && now - polled_at_ > kLongestPollGap) {
        poll();
    }
}

void Sender::poll() {
    polled_at_ = loop_.now();
    polled_slowest_ = pace_setter();
    polled_period_ = report_period();
    const Poll message{static_cast<std::uint32_t>(polled_period_.count() * 1e6), polled_slowest_,
                       selection_->blocks_begun(), totals_.data_packets};
    broadcast(kPoll, udp::encode(message, body_));
    sent_at_[counter_ % kTimedCounters] = polled_at_;
}

void Sender::update_group() {
    const Seconds now = loop_.now();
    const Seconds longest_period(static_cast<double>(group_.present()) / kLeastReportRate);
    const Selection::Group group = group_.survey(now - options_.timeout - 10 * longest_period,
                                                 now - Seconds(0.5) - 4 * rate_.round_trip());
    selection_->update(group);
    totals_.words = std::max(totals_.words, std::min(group.written, words_));
    if (group_.receiving() == 0) {
        loop_.stop();
    }
}

void Sender::tick() {
    update_group();
    const Seconds now = loop_.now();
    // Polls after the last data show what was lost of it. They thin out as the pause goes on.
    const Seconds pause = now - data_at_;

    const bool news = pace_setter() != polled_slowest_ ||
                      std::abs(std::log2(report_period() / polled_period_)) > 1;
    const Seconds gap = paused() ? std::clamp(pause / 3, 2 * kTick, kLongestPollGap)
                        : news   ? kShortestReportPeriod
                                 : kPollGapWithData;
    if (now - polled_at_ >= gap) {
        poll();
    }
    if (!data_timer_.is_set()) {
        data_timer_.set(pacer_.due());
    }
}

Selection::Supply Sender::supply(Seconds now) {
    // Reading runs only a little ahead of sending, so that it never holds the loop up for long.
    const std::uint64_t most =
        std::min(totals_.words + kWindowWords, totals_.data_packets + 2 * kBlockWords);
    while (words_ < most && packer_.fill(ring_.word(words_), now - supplied_at_ > kFlushDelay)) {
        ++words_;
        supplied_at_ = now;
    }
    return {words_, packer_.finished() || (words_ < most && now - supplied_at_ > kFlushDelay)};
}

void Sender::send_data() {
    const Seconds now = loop_.now();
    const Selection::Supply words = supply(now);
    batch_.start(udp::kEnvelopeBytes + Data::kHeaderBytes + ring_.word_bytes());
    blocked_ = false;
    while (!batch_.full() && pacer_.due() <= now) {
        const auto data = counter_ - answered_ < rate_.flight()
                              ? selection_->choose(counter_ + 1, words)
                              : std::nullopt;
        if ((blocked_ = !data)) {
            break;
        }
        udp::seal(key_, header_of(kData, session_, ++counter_), udp::encode(*data, body_),
                  batch_.add());
        sent_at_[counter_ % kTimedCounters] = data_at_ = now;
        // Even gaps would fall in step with a full queue.
        const double jitter =
            options_.fixed_rate ? 1 : std::uniform_real_distribution(0.5, 1.5)(random_);
        pacer_.advance(now, Seconds(jitter / rate_.rate()));
    }
    check_sent(socket_.send(batch_, options_.to).error);
    totals_.packets += batch_.count();
    totals_.data_packets += batch_.count();
    // If it is blocked, the next report or tick tries again.
    if (blocked_) {
        pacer_.rest(now);
    } else {
        data_timer_.set(pacer_.due());
    }
}

void Sender::receive(udp::Buffer packet, const udp::Route& route) {
    const auto header = udp::read_header(udp::Protocol::kCast, packet);
    refused_ = refused_ || (header && header->type == kRefusal && header->session == session_);
    if (!header || (header->type != kJoin && header->type != kReport)) {
        return;
    }
    const std::uint64_t id = header->session;
    auto& members = group_.members();
    auto found = members.find(id);
    Member stranger{route.remote,
                    found == members.end() ? master_.derive(session_, id) : udp::Key()};
    const auto body =
        udp::unseal((found == members.end() ? stranger : found->second).key, *header, packet);
    if (!body || id == 0) {
        return;
    }
    // Without coding there can be only one receiver.
    const bool open = gathering() && members.size() < Group::kMostMembers &&
                      (options_.policy == kCoded || group_.present() == 0);
    if (!open && (found == members.end() || !found->second.present)) {
        tell(id, found == members.end() ? stranger : found->second, Verdict::kTooLate);
        return;
    }
    Member& member = members.try_emplace(id, stranger).first->second;
    if (header->counter <= member.counter) {
        return;
    }
    member.counter = header->counter;
    member.heard_at = loop_.now();
    if (header->type == kJoin) {
        joined_at_ = member.heard_at;
        tell(id, member, Verdict::kAccepted);
    } else if (const auto report = udp::decode<Report>(*body);
               report && report->highest <= counter_) {
        take(id, member, *report);
    }
}

void Sender::take(std::uint64_t id, Member& member, const Report& report) {
    ++totals_.reports;
    const Group::News news = member.receiving() ? group_.take(id, report) : Group::News{};
    if (!member.receiving()) {
        tell(id, member, Verdict::kReleased);
    } else {
        selection_->learn(report);
    }
    if (id == group_.slowest()) {
        answered_ = std::max(answered_, report.highest);
        if (news.sent > 0 && counter_ - report.highest < kTimedCounters) {
            const Seconds trip = member.heard_at - sent_at_[report.highest % kTimedCounters] -
                                 Seconds(report.held_us / 1e6);
            rate_.note_round_trip(std::max(trip, Seconds(1e-6)));
        }
        if (!gathering()) {
            rate_.answer(news.sent, news.lost, member.heard_at);
        }
    }
    if (!gathering() && group_.receiving() <= 1) {
        update_group();
    }
    if (!gathering() && !data_timer_.is_set()) {
        data_timer_.set(pacer_.due());
    }
}

}  // namespace linmimd::cast
