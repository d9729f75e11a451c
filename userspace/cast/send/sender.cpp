// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/send/sender.h"

#include <sys/epoll.h>

#include "udp/endpoint.h"

namespace linmimd::cast {
namespace {

constexpr Seconds kTick{0.005};
constexpr Seconds kLongestPollGap{0.25};
constexpr Seconds kPollGapWithData{1};
// Input that pauses for this long is sent as far as it has come.
constexpr Seconds kFlushDelay{0.02};
// A receiver that is heard, but has had no data for this long, is behind a black hole.
constexpr Seconds kBlackHole{2};

// All receivers together report a quarter as often as data is sent, but within these limits.
constexpr double kLeastReportRate = 200;
constexpr double kMostReportRate = 2000;
constexpr Seconds kShortestReportPeriod{0.02};

constexpr std::size_t kTimedCounters = 1U << 17U;

double frame_bytes(const sys::Address& to, std::size_t word_bytes) {
    return static_cast<double>(udp::frame_overhead(to) + udp::kEnvelopeBytes + Data::kHeaderBytes +
                               word_bytes);
}

}  // namespace

Sender::Flow::Flow(Sender& sender, const Packer::Options& format)
    : packer(sender.tree_, format),
      ring(sender.roll_.word_bytes(), window_words(sender.roll_.word_bytes())),
      selection(make_selection(sender.options_.policy, ring)),
      rate(sender.options_, static_cast<double>(ring.word_bytes()),
           frame_bytes(sender.channel_.to(), ring.word_bytes()), sender.loop_.now()),
      stragglers(sender.group_, sender.options_.timeout, sender.options_.wait_for_slow,
                 sender.loop_.now()),
      started_at(sender.loop_.now()) {}

Sender::Sender(sys::EventLoop& loop, const udp::Key& key, SendOptions options, SourceTree& tree,
               const std::set<sys::Address>& served)
    : loop_(loop),
      options_(std::move(options)),
      tree_(tree),
      can_send_again_(
          options_.to.at(0).is_multicast() &&
          std::ranges::none_of(tree.items(),
                               [](const Item& item) { return item.entry.kind == Entry::kStream; })),
      channel_(key, options_.to.at(0), options_.feedback_port, options_.hops, options_.device),
      roll_(
          channel_, group_, options_, served, [this] { return report_period(); },
          [this](auto&&... report) { take(report...); }, loop.now()),
      data_timer_(loop, [this] { send_data(); }),
      sent_at_(kTimedCounters) {
    loop_.watch(channel_.socket().fd(), EPOLLIN, [this] {
        const Seconds now = loop_.now();
        channel_.socket().receive([&](udp::Buffer packet, const udp::Route& route) {
            roll_.receive(packet, route, now);
        });
        resume();
    });
}

Sender::~Sender() {
    loop_.forget(channel_.socket().fd());
}

Sender::Totals Sender::totals() const {
    Totals totals = totals_;
    totals.packets = channel_.packets();
    if (flow_) {
        totals.word_bytes = flow_->ring.word_bytes();
        totals.skipped_bytes = flow_->packer.skipped();
        totals.spared_bytes = flow_->packer.spared();
        totals.elapsed = loop_.now() - flow_->started_at;
    }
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
    } catch (const RollCall::Unanswered&) {
        throw;
    } catch (const std::runtime_error& failure) {
        error = failure.what();
    }
    data_timer_.cancel();
    // Whoever misses a release or an abort would wait for a timeout, so this is said several times.
    for (int copy = 0; copy < 4; ++copy) {
        channel_.broadcast(kAbort, error.substr(0, kLongestMessage));
    }
    return error;
}

bool Sender::paused() const {
    return blocked_ && loop_.now() - data_at_ > kTick;
}

Seconds Sender::report_period() const {
    // While the sender waits for them, reports are all that the link carries.
    const double budget = paused() ? kMostReportRate
                                   : std::clamp(flow_ ? flow_->rate.rate() / 4 : 0,
                                                kLeastReportRate, kMostReportRate);
    const std::size_t count =
        gathering() ? std::max(options_.receivers, group_.present()) : group_.receiving();
    return std::max(kShortestReportPeriod, Seconds(static_cast<double>(count) / budget));
}

void Sender::gather() {
    if (roll_.gather(loop_.now())) {
        start();
    } else if (group_.present() > 0 && loop_.now() - polled_at_ > kLongestPollGap) {
        // Those that have joined must hear that the sender lives.
        poll();
    }
}

void Sender::start() {
    const bool any_wants_copies = std::ranges::any_of(group_.members(), [](const auto& entry) {
        return entry.second.present && entry.second.receiving() && entry.second.wants_copies;
    });
    flow_.emplace(*this, Packer::Options{.with_hard_links = !any_wants_copies,
                                         .with_digests = options_.with_digests});
    supplied_at_ = path_worked_at_ = loop_.now();
    pacer_.rest(loop_.now());
    tick();
}

void Sender::poll() {
    polled_at_ = loop_.now();
    polled_slowest_ = pace_setter();
    polled_period_ = report_period();
    channel_.broadcast(
        kPoll, Poll{static_cast<std::uint32_t>(polled_period_.count() * 1e6), polled_slowest_,
                    flow_ ? flow_->selection->blocks_begun() : 0, totals_.data_packets});
    sent_at_[channel_.counter() % kTimedCounters] = polled_at_;
}

void Sender::update_group() {
    const Seconds now = loop_.now();
    const Seconds longest_period(static_cast<double>(group_.present()) / kLeastReportRate);
    Selection::Group group = group_.survey(now - options_.timeout - 10 * longest_period,
                                           now - Seconds(0.5) - 4 * flow_->rate.round_trip());
    // The law holds loss to its bid. More is an overshoot, which the next blocks will not meet.
    if (!options_.fixed_rate) {
        group.loss = std::min(group.loss, flow_->rate.most_loss());
    }
    flow_->selection->update(group);
    totals_.words = std::max(totals_.words, std::min(group.written, words_));
    flow_->ring.advance(totals_.words);
    if (group_.receiving() == 0) {
        loop_.stop();
    }
}

// A path may shrink without a word, or drop what is ECN-capable.
void Sender::watch_for_black_hole() {
    const Seconds now = loop_.now();
    const bool is_starved = std::ranges::any_of(group_.members(), [&](const auto& entry) {
        const Member& member = entry.second;
        return member.present && member.receiving() && !member.excused && member.written < words_ &&
               now - member.heard_at < kBlackHole / 2 && now - member.data_at > kBlackHole / 2;
    });
    if (!is_starved) {
        path_worked_at_ = now;
    } else if (now - path_worked_at_ > kBlackHole / 2 + 2 * flow_->rate.round_trip()) {
        channel_.send_plainly();
        path_worked_at_ = now;
    }
}

void Sender::tick() {
    const Seconds now = loop_.now();
    const std::uint64_t window = flow_->ring.window();
    if (flow_->stragglers.look(
            now, {words_, window, words_ + 2 * kBlockWords >= totals_.words + window,
                  flow_->packer.awaits_claims(), !options_.fixed_rate, flow_->rate.round_trip()})) {
        flow_->rate.start_again();
    }
    flow_->rate.note_done(totals().done());
    update_group();
    watch_for_black_hole();
    if (can_send_again_) {
        roll_.call_latecomers(now);
    }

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
    resume();
}

void Sender::resume() {
    if (flow_ && !data_timer_.is_set()) {
        data_timer_.set(pacer_.due());
    }
}

// Reading runs only a little ahead of sending, so that it never holds the loop up for long.
std::uint64_t Sender::most_words() const {
    return std::min(totals_.words + flow_->ring.window(), totals_.data_packets + 2 * kBlockWords);
}

Selection::Supply Sender::supply(Seconds now) {
    Packer& packer = flow_->packer;
    if (packer.awaits_claims()) {
        if (auto claims = roll_.take_claims()) {
            packer.proceed(std::move(*claims));
            supplied_at_ = now;
        }
    }
    const std::uint64_t most = most_words();
    while (words_ < most &&
           packer.fill(flow_->ring.word(words_), now - supplied_at_ > kFlushDelay)) {
        ++words_;
        supplied_at_ = now;
    }
    return {words_, packer.finished() || packer.awaits_claims() ||
                        (words_ < most && now - supplied_at_ > kFlushDelay)};
}

void Sender::send_data() {
    const Seconds now = loop_.now();
    const Selection::Supply words = supply(now);
    channel_.start_batch(flow_->ring.word_bytes());
    blocked_ = false;
    while (!channel_.batch_is_full() && pacer_.due() <= now) {
        const auto data = channel_.counter() - answered_ < flow_->rate.flight()
                              ? flow_->selection->choose(channel_.counter() + 1, words)
                              : std::nullopt;
        if ((blocked_ = !data)) {
            break;
        }
        channel_.add_to_batch(*data);
        ++totals_.data_packets;
        sent_at_[channel_.counter() % kTimedCounters] = data_at_ = now;
        // Even gaps would fall in step with a full queue.
        const double jitter =
            options_.fixed_rate ? 1 : std::uniform_real_distribution(0.5, 1.5)(random_);
        pacer_.advance(now, Seconds(jitter / flow_->rate.rate()));
    }
    channel_.send_batch();
    // If it is blocked, the next report or tick tries again.
    if (blocked_) {
        pacer_.rest(now);
        if (flow_->packer.is_busy() && words_ < most_words()) {
            data_timer_.set(now);
        }
    } else {
        data_timer_.set(pacer_.due());
    }
}

void Sender::take(std::uint64_t id, Member& member, const Report& report) {
    ++totals_.reports;
    const Group::News news = member.receiving() ? group_.take(id, report) : Group::News{};
    if (!member.receiving()) {
        roll_.tell(id, member, member.left_behind ? Verdict::kLeftBehind : Verdict::kReleased);
    }
    if (!flow_) {
        answered_ = std::max(answered_, report.highest);
        return;
    }
    if (member.receiving() && !member.excused) {
        flow_->selection->learn(report);
    }
    if (id == group_.slowest()) {
        answered_ = std::max(answered_, report.highest);
        if (news.sent > 0 && channel_.counter() - report.highest < kTimedCounters) {
            const Seconds trip = member.heard_at - sent_at_[report.highest % kTimedCounters] -
                                 Seconds(report.held_us / 1e6);
            flow_->rate.note_round_trip(std::max(trip, Seconds(1e-6)));
        }
        flow_->rate.answer(news.sent, news.lost, news.marked, member.heard_at);
    }
    if (group_.receiving() <= 1) {
        update_group();
    }
}

}  // namespace linmimd::cast
