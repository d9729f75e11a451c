// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <filesystem>
#include <functional>

#include "cast/receive/record_unpacker.h"
#include "cast/wire/messages.h"

namespace linmimd::cast {

struct Destination {
    std::filesystem::path folder;  // empty: standard output
    bool overwrite = false;
};

struct SinkEvents {
    // A file is safely in its place, or was there already.
    std::function<void(const std::string& path, bool was_there)> stored = [](const std::string&,
                                                                             bool) {};
    // Called now and then while the sink looks at what it has. False makes it stop looking.
    std::function<bool()> looking = [] { return true; };
    std::function<void(std::vector<Claim>)> claimed = [](const std::vector<Claim>&) {};
    // A sentence about an entry that is not stored as it was sent.
    std::function<void(const std::string&)> trouble = [](const std::string&) {};
};

// From finish(): some entries are stored, and the message names others.
struct PartlyStored : std::runtime_error {
    using std::runtime_error::runtime_error;
};

std::unique_ptr<Sink> make_stream_sink(SinkEvents events);
// What cannot be stored, or exists and differs, is an error, but only once the rest is stored.
std::unique_ptr<Sink> make_folder_sink(const Destination& destination, SinkEvents events);

inline std::unique_ptr<Sink> make_sink(const Destination& destination, SinkEvents events) {
    return destination.folder.empty() ? make_stream_sink(std::move(events))
                                      : make_folder_sink(destination, std::move(events));
}

}  // namespace linmimd::cast
