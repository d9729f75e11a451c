// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/holdings.h"

#include <unistd.h>

#include "cast/disk/attributes.h"
#include "cast/disk/draft.h"
#include "cast/disk/sparse_reader.h"

namespace linmimd::cast {

void Holdings::note_hard_links(const std::vector<Entry>& entries) {
    for (const Entry& entry : entries) {
        if (entry.kind == Entry::kHardLink) {
            other_names_.emplace(entry.target(), entry.path());
        }
    }
}

Claim Holdings::sum_up(const sys::Fd& file) {
    Sum sum;
    std::uint64_t size = 0;
    for_each_piece(file.get(), [&](const SparseReader::Piece& piece) {
        piece.add_to(sum);
        size += piece.size();
        return looking_();
    });
    return {0, size, sum.so_far()};
}

bool Holdings::are_alike(const sys::Fd& one, const sys::Fd& other) {
    struct stat first {};
    struct stat second {};
    return fstat(one.get(), &first) == 0 && fstat(other.get(), &second) == 0 &&
           S_ISREG(first.st_mode) && S_ISREG(second.st_mode) && first.st_size == second.st_size &&
           sum_up(one) == sum_up(other);
}

bool Holdings::can_stand_for(const Entry& file, const struct stat& status) {
    if (!S_ISREG(status.st_mode) || static_cast<std::uint64_t>(status.st_size) != file.size ||
        (status.st_nlink > 1 && !used_.emplace(status.st_dev, status.st_ino).second)) {
        return false;
    }
    return has_attributes(status, file) || may_mend(file, status);
}

bool Holdings::may_mend(const Entry& file, const struct stat& status) {
    std::set<std::string> names{file.names};
    for (auto [at, end] = other_names_.equal_range(file.names); at != end; ++at) {
        try {
            if (const auto other = out_.place(at->second).status();
                other && other->st_dev == status.st_dev && other->st_ino == status.st_ino) {
                names.insert(at->second);
            }
        } catch (const std::system_error&) {
            // Its folder is not there.
        }
    }
    return names.size() == status.st_nlink && (geteuid() == 0 || geteuid() == status.st_uid);
}

void Holdings::look_for(const Entry& file, std::uint32_t number) {
    const auto status = out_.place(file.names).status();
    sys::Fd fd = !status || overwrite_ ? Draft::find(out_, file) : sys::Fd();
    const bool is_named = !fd;
    if (is_named && status && can_stand_for(file, *status)) {
        fd = out_.place(file.names).open();
    }
    if (!fd) {
        return;
    }
    Claim claim = sum_up(fd);
    claim.entry = number;
    if (is_named ? claim.bytes == file.size : claim.bytes <= file.size) {
        held_[number] = {claim, is_named};
    }
}

std::optional<Holdings::Held> Holdings::of(std::uint32_t number) const {
    const auto found = held_.find(number);
    return found != held_.end() ? std::optional(found->second) : std::nullopt;
}

std::vector<Claim> Holdings::claims() const {
    std::vector<Claim> all;
    all.reserve(held_.size());
    for (const auto& [number, held] : held_) {
        all.push_back(held.claim);
    }
    return all;
}

}  // namespace linmimd::cast
