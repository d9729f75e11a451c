// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <thread>

#include "cast/disk/sinks.h"

namespace linmimd::cast {

// Unpacks and writes on a thread of its own, so that a slow disk or reader does not silence the
// receiver.
class WriterThread {
public:
    struct Status {
        std::string error{};
        bool is_partial = false;  // all came, and the error tells of some that was not stored
        std::vector<std::string> troubles{};
        Shortfall shortfall{};
        std::vector<std::string> stored{};
        std::size_t had = 0;  // files that were there already
    };

    explicit WriterThread(const Destination& destination);
    WriterThread(const WriterThread&) = delete;
    WriterThread& operator=(const WriterThread&) = delete;
    // An unfinished file stays a draft, or is removed.
    ~WriterThread();

    // Adds what `next` gives until that is empty, or until enough is waiting.
    void fill(const std::function<udp::Bytes()>& next);
    [[nodiscard]] bool ended() const;
    [[nodiscard]] Status status() const;
    [[nodiscard]] std::size_t files_stored() const;
    // A count that grows while it looks at what it has, and then, once, what it found.
    [[nodiscard]] std::uint32_t looked() const;
    std::optional<std::vector<Claim>> take_claims();

private:
    struct Shared;
    static void work(Shared& shared, const Destination& destination);

    std::shared_ptr<Shared> shared_;
    bool can_block_;
    std::thread thread_;
};

}  // namespace linmimd::cast
