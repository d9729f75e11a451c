// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <functional>
#include <map>
#include <set>

#include "cast/disk/out_folder.h"
#include "cast/wire/messages.h"
#include "cast/wire/records.h"

namespace linmimd::cast {

// What the output folder already has of a transfer's files.
class Holdings {
public:
    struct Held {
        Claim claim;
        bool is_named;  // or else a draft
    };

    // `looking` is called now and then, and stops it with false.
    Holdings(OutFolder& out, bool overwrite, std::function<bool()> looking)
        : out_(out), overwrite_(overwrite), looking_(std::move(looking)) {}

    // Call it first, with all of the transfer's entries.
    void note_hard_links(const std::vector<Entry>& entries);
    // For a draft that was left, or else a file that may be this one. Throws std::system_error.
    void look_for(const Entry& file, std::uint32_t number);
    [[nodiscard]] std::optional<Held> of(std::uint32_t number) const;
    [[nodiscard]] std::vector<Claim> claims() const;
    // Whether its mode and time are ours to put right. They are not if it has a name elsewhere.
    bool may_mend(const Entry& file, const struct stat& status);
    // Whether both are files, with the same bytes.
    bool are_alike(const sys::Fd& one, const sys::Fd& other);

private:
    Claim sum_up(const sys::Fd& file);
    bool can_stand_for(const Entry& file, const struct stat& status);

    OutFolder& out_;
    bool overwrite_;
    std::function<bool()> looking_;
    std::multimap<std::string, std::string> other_names_;  // of a file, in this transfer
    std::set<std::pair<dev_t, ino_t>> used_;
    std::map<std::uint32_t, Held> held_;
};

}  // namespace linmimd::cast
