// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/stream.h"

#include "udp/endpoint.h"

namespace linmimd::probe {
namespace {

// A path stops when none of its packets has arrived for this long, or for 20 of its gaps.
constexpr Seconds kLongestDrought{5};
// Feedback comes at its own pace, so a round may end this much early.
constexpr Seconds kRoundSlack{0.02};
constexpr std::uint16_t kGuessedFrame = 1060;

}  // namespace

Stream::Stream(sys::EventLoop& loop, const udp::Key& key, const Client::Call& call)
    : loop_(loop),
      overhead_(udp::frame_overhead(call.route.remote)),
      timer_(loop, [this] { send_due(); }),
      client_(loop, key, call,
              {[this] {
                   for (auto& [id, path] : paths_) {
                       begin(path);
                   }
               },
               [this](Type type, udp::Bytes body) {
                   if (const auto feedback =
                           type == kFeedback ? decode_marked<Feedback>(body) : std::nullopt) {
                       take(*feedback);
                   }
               }}) {}

Status::Line Stream::obey(const Order::Line& line, Mode mode) {
    // The size of its packets is a guess until the path has been tried.
    const auto [entry, added] =
        paths_.try_emplace(line.path, Path{PathLaw(line.val_ppm / 1e6),
                                           {.path = line.path, .frame_bytes = kGuessedFrame},
                                           loop_.now()});
    Path& path = entry->second;
    path.law.set_mode(mode);
    path.cap = Rate{static_cast<double>(line.cap_bps)};
    if (added && client_.is_open()) {
        begin(path);
    }
    path.law.set_cap(path.cap.bytes_per_second() / path.status.frame_bytes);
    if (client_.failure() != Failure::kNone) {
        path.status.failure = client_.failure();
        path.status.error = static_cast<std::uint8_t>(client_.error());
    } else if (loop_.now() - path.news_at >
               std::max(kLongestDrought, Seconds(20 / path.law.rate()))) {
        path.status.failure = Failure::kNothingArrives;
    }
    path.status.missed = static_cast<std::uint64_t>(path.missed);
    return path.status;
}

void Stream::begin(Path& path) {
    path.status.frame_bytes = static_cast<std::uint16_t>(
        std::lround(static_cast<double>(client_.payload() + overhead_) * PathLaw::kMeanSize));
    path.law.set_cap(path.cap.bytes_per_second() / path.status.frame_bytes);
    path.news_at = loop_.now();
    path.pacer = udp::Pacer(loop_.now() + path.law.next_gap(random_));
    queue_.emplace(path.pacer.due(), &path);
    timer_.set(queue_.top().first);
}

void Stream::send_due() {
    if (client_.is_open()) {
        send_batch(loop_.now());
        if (!queue_.empty()) {
            timer_.set(queue_.top().first);
        }
    }
}

void Stream::send_batch(Seconds now) {
    thread_local udp::Batch batch;
    const auto frame = static_cast<std::size_t>(std::lround(
        static_cast<double>(client_.payload() + overhead_) * PathLaw::next_size(random_)));
    std::array<Path*, udp::Batch::kMostPackets> senders;
    batch.start(frame - overhead_);
    ++batches_;
    while (!batch.full() && !queue_.empty() && queue_.top().first <= now) {
        Path& path = *queue_.top().second;
        queue_.pop();
        if (path.status.failure != Failure::kNone) {
            continue;
        }
        path.sent_bytes += frame;
        path.status.bursts += std::exchange(path.last_batch, batches_) != batches_ ? 1 : 0;
        senders[batch.count()] = &path;
        std::array<std::uint8_t, Data::kBytes> body;
        const Data data{path.status.path, path.sent_bytes,
                        static_cast<std::uint32_t>(microseconds(now))};
        client_.seal(kData, udp::encode(data, body), batch.add());
        path.missed +=
            path.pacer.advance(now, path.law.next_gap(random_)).count() * path.law.rate();
        queue_.emplace(path.pacer.due(), &path);
    }
    // A full send buffer is the first queue of the path, so what it refuses is lost.
    for (std::size_t i = client_.send(batch); i < batch.count(); ++i) {
        ++senders[i]->status.blocked;
    }
}

void Stream::take(const Feedback& feedback) {
    const Seconds now = loop_.now();
    for (const Feedback::Line& line : feedback.lines) {
        const auto found = paths_.find(line.path);
        if (found == paths_.end() || feedback.time_us <= found->second.status.time_us) {
            continue;
        }
        Path& path = found->second;
        const bool first = path.status.time_us == 0;
        path.news_at = now;
        path.status.answered_bytes = line.answered_bytes;
        path.status.received_bytes = line.received_bytes;
        path.status.marked_bytes = line.marked_bytes;
        path.status.time_us = feedback.time_us;
        path.status.overflow = feedback.overflow;
        const auto round_trip_us = static_cast<std::int32_t>(microseconds(now) - line.echo_us);
        path.law.note_round_trip(std::min(Seconds(round_trip_us / 1e6), kLongestDrought));

        const Counts counts = path.status.counts();
        const Counts round = counts.since(path.round_start);
        if (const Counts news = counts.since(std::exchange(path.last_feedback, counts)); !first) {
            path.law.hear_marks(news.received, news.marked, Seconds(round_trip_us / 1e6));
        }
        if (first) {
            path.round_start = counts;
        } else if (Seconds(round.seconds) >= path.law.round() - kRoundSlack) {
            path.law.answer(round.answered, round.lost(), Seconds(round.seconds));
            // Packets that came late were counted as lost, and now pay for later losses.
            const double credit = std::max(0.0, round.received - round.answered);
            path.round_start = counts;
            path.round_start.received -= credit;
        }
    }
}

}  // namespace linmimd::probe
