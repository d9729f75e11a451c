// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/source_tree.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <set>

#include "cast/disk/attributes.h"
#include "cast/disk/folder_names.h"
#include "model/input_error.h"
#include "model/text.h"
#include "sys/error.h"

namespace linmimd::cast {
namespace {

namespace fs = std::filesystem;

constexpr const char* kUnreadable = "cannot be read";

// "tree/", "." and ".." have names too.
std::string name_of(const fs::path& path) {
    const fs::path whole = absolute(path).lexically_normal();
    return whole.has_filename() ? whole.filename() : whole.parent_path().filename();
}

Item item_of(fs::path source, const std::string& name, const struct stat& status) {
    const Entry::Kind kind = S_ISDIR(status.st_mode)   ? Entry::kFolder
                             : S_ISLNK(status.st_mode) ? Entry::kLink
                                                       : Entry::kFile;
    const Stamp stamp = Stamp::of(status);
    return {std::move(source), stamped({.kind = kind, .names = name}, stamp), stamp};
}

}  // namespace

Stamp Stamp::of(const struct stat& status) {
    return {{status.st_dev, status.st_ino},
            status.st_mode,
            status.st_nlink,
            static_cast<std::uint64_t>(status.st_size),
            {status.st_mtim.tv_sec, status.st_mtim.tv_nsec},
            {status.st_ctim.tv_sec, status.st_ctim.tv_nsec}};
}

Entry stamped(Entry entry, const Stamp& stamp) {
    entry.mode = kept_mode(entry.kind, stamp.mode);
    entry.size = entry.kind == Entry::kFile ? stamp.size : 0;
    entry.changed_s = stamp.written.first;
    entry.changed_ns = stamp.written.second;
    return entry;
}

Fault fault_of(const std::system_error& error) {
    const int code = error.code().value();
    return code == ENOENT || code == ENOTDIR ? Fault{Fault::kChanged, "has vanished"}
                                             : Fault{Fault::kMissing, error.what()};
}

SourceTree::SourceTree(const std::vector<std::string>& paths, const std::string& input_name,
                       Exclusions exclusions)
    : exclusions_(std::move(exclusions)) {
    for (const std::string& path : paths) {
        add_named(path, input_name);
    }
    std::set<std::string> names;
    for (const Item& item : items_) {
        if (!names.insert(item.entry.names).second) {
            throw InputError("two files are named " + quote(item.entry.names));
        }
    }
    if (items_.empty()) {
        throw InputError("--exclude leaves nothing to send");
    }
    // The list grows as it is walked.
    for (std::uint32_t next = 0; next < items_.size(); ++next) {
        if (items_[next].entry.kind == Entry::kFolder) {
            add_contents(next);
        }
    }
    first_names_.clear();
}

void SourceTree::add_named(const std::string& path, const std::string& input_name) {
    const std::string name = path == "-" ? input_name : path.empty() ? path : name_of(path);
    if (!is_plain_name(name)) {
        throw InputError(quote(name) + " cannot be the name of a file");
    }
    if (path == "-") {
        return add({path, {Entry::kStream, 0666, kUnknownSize, 0, 0, name}});
    }
    struct stat status {};
    const bool is_there = stat(path.c_str(), &status) == 0;
    if (is_there && exclusions_.cover(name, S_ISDIR(status.st_mode))) {
        return;
    }
    if (!is_there || access(path.c_str(), R_OK) != 0) {
        throw InputError(printable(path) + ": " + std::generic_category().message(errno));
    }
    // Files in /proc and the like say that they are empty.
    const bool is_sized =
        S_ISREG(status.st_mode) && (status.st_size > 0 || status.st_blksize >= 4096);
    add(is_sized || S_ISDIR(status.st_mode)
            ? item_of(path, name, status)
            : Item{path,
                   {Entry::kStream, static_cast<std::uint16_t>(status.st_mode & 0777U),
                    kUnknownSize, 0, 0, name}});
}

void SourceTree::add_contents(std::uint32_t folder) {
    try {
        for (const std::string& name : names_in(open_folder(folder))) {
            try {
                add_child(folder, name);
            } catch (const std::system_error& error) {
                blame(items_[folder].entry.names + "/" + name, fault_of(error));
            }
        }
    } catch (const std::system_error& error) {
        blame(items_[folder].entry.names, fault_of(error));
    }
}

void SourceTree::add_child(std::uint32_t folder, const std::string& name) {
    const int fd = open_folder(folder);
    const std::string path = items_[folder].entry.names + "/" + name;
    struct stat status {};
    const int code = fstatat(fd, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0 ? 0 : errno;
    if (exclusions_.cover(path, S_ISDIR(status.st_mode))) {
        return;
    }
    if (code != 0) {
        throw std::system_error(code, std::generic_category(), kUnreadable);
    }
    Item item = item_of(items_[folder].source / name, path, status);
    item.folder = folder;
    if (S_ISLNK(status.st_mode)) {
        std::string target(kLongestPath + 1, '\0');
        target.resize(
            sys::check(readlinkat(fd, name.c_str(), target.data(), target.size()), kUnreadable));
        item.entry.names += '\0' + target;
    } else if (S_ISREG(status.st_mode)) {
        // Left out now, it does not count in the size that a deadline and the progress go by.
        sys::check(faccessat(fd, name.c_str(), R_OK, 0), kUnreadable);
    } else if (!S_ISDIR(status.st_mode)) {
        return blame(path, {Fault::kMissing, "is a socket, pipe or device, which cannot be sent"});
    }
    if (!item.entry.valid()) {
        return blame(
            path, {Fault::kMissing, is_draft_name(name) ? "has the name of a draft, and is left out"
                                                        : "has too long a path"});
    }
    add(std::move(item));
}

void SourceTree::add(Item item) {
    if (items_.size() == kMostEntries) {
        throw InputError(
            fmt::format("more than the limit of {} files, folders and links", kMostEntries));
    }
    if (item.entry.kind == Entry::kFile && item.stamp.links > 1) {
        const auto [known, added] = first_names_.try_emplace(item.stamp.identity, items_.size());
        item.first = added ? Item::kNone : known->second;
    }
    items_.push_back(std::move(item));
}

int SourceTree::open_folder(std::uint32_t number) {
    if (number != open_number_) {
        const Item& folder = items_[number];
        sys::Fd fd(sys::check(::open(folder.source.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC),
                              kUnreadable));
        // Whoever may write in the tree could have put a link to somewhere else in its path.
        if (struct stat status{};
            fstat(fd.get(), &status) != 0 || Stamp::of(status).identity != folder.stamp.identity) {
            throw std::system_error(ENOENT, std::generic_category());
        }
        open_ = std::move(fd);
        open_number_ = number;
    }
    return open_.get();
}

sys::Fd SourceTree::open(const Item& item) {
    // A named pipe must not hold us up until it has a writer.
    constexpr int kFlags = O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
    return sys::Fd(sys::check(
        item.source == "-" ? dup(STDIN_FILENO)
        : item.folder == Item::kNone
            ? ::open(item.source.c_str(), kFlags)
            : openat(open_folder(item.folder), item.source.filename().c_str(), kFlags | O_NOFOLLOW),
        kUnreadable));
}

void SourceTree::look_again(std::uint32_t number) {
    const Item& item = items_[number];
    if (item.entry.kind == Entry::kStream) {
        return;
    }
    try {
        // By its whole path, since a folder that is open may have been moved.
        struct stat status {};
        sys::check((item.folder == Item::kNone ? stat : lstat)(item.source.c_str(), &status),
                   kUnreadable);
        const Stamp now = Stamp::of(status);
        // A folder's times also change with what is excluded.
        if (item.entry.kind == Entry::kFolder
                ? now.identity != item.stamp.identity || now.mode != item.stamp.mode
                : now != item.stamp) {
            blame(item.entry.path(), {Fault::kChanged, "has changed since it was read"});
        } else if (item.entry.kind == Entry::kFolder) {
            look_for_newcomers(number);
        }
    } catch (const std::system_error& error) {
        blame(item.entry.path(), fault_of(error));
    }
}

void SourceTree::look_for_newcomers(std::uint32_t folder) {
    const auto place_of = [](const Item& item) { return item.folder + 1; };  // kNone comes first
    const std::span held(std::ranges::lower_bound(items_, folder + 1, {}, place_of),
                         std::ranges::upper_bound(items_, folder + 1, {}, place_of));
    for (const std::string& name : names_in(open_folder(folder))) {
        const std::string path = items_[folder].entry.names + "/" + name;
        struct stat status {};
        if (!std::ranges::binary_search(held, path, {},
                                        [](const Item& item) { return item.entry.path(); }) &&
            fstatat(open_folder(folder), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0 &&
            !exclusions_.cover(path, S_ISDIR(status.st_mode))) {
            blame(path, {Fault::kChanged, "has appeared since its folder was listed"});
        }
    }
}

void SourceTree::blame(const std::string& path, Fault fault) {
    if (const auto [known, added] = faults_.try_emplace(path, fault);
        fault.kind > known->second.kind) {
        known->second = std::move(fault);
    }
}

Shortfall SourceTree::shortfall() const {
    Shortfall counts;
    for (const auto& [path, fault] : faults_) {
        ++(fault.kind == Fault::kMissing ? counts.missing : counts.changed);
    }
    return counts;
}

}  // namespace linmimd::cast
