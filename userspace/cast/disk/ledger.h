// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <set>
#include <system_error>

#include "cast/disk/sinks.h"

namespace linmimd::cast {

// What has become of each entry of a transfer, at a receiver.
class Ledger {
public:
    Ledger(const SinkEvents& events, bool overwrite) : events_(events), overwrite_(overwrite) {}

    void stored(const std::string& path, bool was_there);
    void made_folder() { has_any_ = true; }
    // Something else has its name.
    void kept(const std::string& path);
    // The reason follows its name.
    void failed(const std::string& path, const std::string& reason);
    // Runs one entry's work, and returns whether that went without an error.
    bool attempt(const std::string& path, const std::function<void()>& work);

    [[nodiscard]] bool is_stored(const std::string& path) const { return stored_.contains(path); }
    // Empty if all is well.
    [[nodiscard]] std::string summary() const;
    // Throws unless all is well: PartlyStored, if anything is stored.
    void close() const;

private:
    const SinkEvents& events_;
    bool overwrite_;
    bool has_any_ = false;
    std::set<std::string> stored_;
    std::vector<std::string> kept_;
    std::vector<std::string> failed_;
};

}  // namespace linmimd::cast
