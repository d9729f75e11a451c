// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/receive/writer_thread.h"

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <utility>

namespace linmimd::cast {

struct WriterThread::Shared {
    std::mutex mutex;
    std::condition_variable changed;
    std::vector<std::uint8_t> waiting;
    std::atomic<bool> cancelled = false;
    std::atomic<std::uint32_t> looked = 0;
    std::optional<std::vector<Claim>> claims;
    std::atomic<bool> ended = false;
    Status status;

    SinkEvents events() {
        return {[this](const std::string& path, bool was_there) {
                    const std::scoped_lock lock(mutex);
                    was_there ? static_cast<void>(++status.had) : status.stored.push_back(path);
                },
                [this] {
                    ++looked;
                    return !cancelled;
                },
                [this](std::vector<Claim> found) {
                    const std::scoped_lock lock(mutex);
                    claims = std::move(found);
                },
                [this](const std::string& trouble) {
                    const std::scoped_lock lock(mutex);
                    status.troubles.push_back(trouble);
                }};
    }
};

void WriterThread::work(Shared& shared, const Destination& destination) {
    std::string error;
    bool is_partial = false;
    Shortfall shortfall;
    try {
        const auto sink = make_sink(destination, shared.events());
        Unpacker unpacker(*sink);
        for (std::vector<std::uint8_t> bytes; !unpacker.finished(); bytes.clear()) {
            {
                std::unique_lock lock(shared.mutex);
                shared.changed.wait_for(lock, std::chrono::seconds(1), [&] {
                    return shared.cancelled || !shared.waiting.empty();
                });
                if (shared.cancelled) {
                    return;
                }
                bytes.swap(shared.waiting);
            }
            unpacker.feed(bytes);
            sink->rest();
        }
        shortfall = unpacker.shortfall();
    } catch (const PartlyStored& failure) {
        error = failure.what();
        is_partial = true;
    } catch (const std::exception& failure) {
        error = failure.what();
    }
    const std::scoped_lock lock(shared.mutex);
    shared.status.error = error;
    shared.status.is_partial = is_partial;
    shared.status.shortfall = shortfall;
    shared.ended = true;
}

WriterThread::WriterThread(const Destination& destination)
    : shared_(std::make_shared<Shared>()),
      can_block_(destination.folder.empty()),
      thread_([shared = shared_, destination] { work(*shared, destination); }) {}

WriterThread::~WriterThread() {
    {
        const std::scoped_lock lock(shared_->mutex);
        shared_->cancelled = true;
    }
    shared_->changed.notify_one();
    // A pipe's reader may never read, and there is nothing to clear away there.
    if (can_block_ && !ended()) {
        thread_.detach();
    } else {
        thread_.join();
    }
}

void WriterThread::fill(const std::function<udp::Bytes()>& next) {
    constexpr std::size_t kEnough = 2U << 20U;
    {
        const std::scoped_lock lock(shared_->mutex);
        shared_->waiting.reserve(2 * kEnough);
        for (udp::Bytes bytes; shared_->waiting.size() < kEnough && !(bytes = next()).empty();) {
            shared_->waiting.insert(shared_->waiting.end(), bytes.begin(), bytes.end());
        }
    }
    shared_->changed.notify_one();
}

bool WriterThread::ended() const {
    return shared_->ended;
}

WriterThread::Status WriterThread::status() const {
    const std::scoped_lock lock(shared_->mutex);
    return shared_->status;
}

std::size_t WriterThread::files_stored() const {
    const std::scoped_lock lock(shared_->mutex);
    return shared_->status.stored.size() + shared_->status.had;
}

std::uint32_t WriterThread::looked() const {
    return shared_->looked;
}

std::optional<std::vector<Claim>> WriterThread::take_claims() {
    const std::scoped_lock lock(shared_->mutex);
    return std::exchange(shared_->claims, std::nullopt);
}

}  // namespace linmimd::cast
