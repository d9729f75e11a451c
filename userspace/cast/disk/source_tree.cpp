// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/source_tree.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <set>

#include "model/input_error.h"
#include "model/text.h"

namespace linmimd::cast {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void refuse(const fs::path& source, const std::string& reason) {
    throw InputError(printable(source.string()) + ": " + reason);
}

Item describe(const fs::path& source, const std::string& name, bool is_named) {
    struct stat status {};
    if ((is_named ? stat : lstat)(source.c_str(), &status) != 0 ||
        (!S_ISLNK(status.st_mode) && access(source.c_str(), R_OK) != 0)) {
        refuse(source, std::generic_category().message(errno));
    }
    Entry entry{Entry::kFile,
                static_cast<std::uint16_t>(status.st_mode & 0777U),
                0,
                static_cast<std::uint64_t>(status.st_mtim.tv_sec),
                static_cast<std::uint32_t>(status.st_mtim.tv_nsec),
                name};
    // Files in /proc and the like say that they are empty.
    const bool is_unsized = is_named && status.st_size == 0 && status.st_blksize < 4096;
    if (S_ISDIR(status.st_mode)) {
        entry.kind = Entry::kFolder;
    } else if (S_ISLNK(status.st_mode)) {
        entry.kind = Entry::kLink;
        entry.names += '\0' + read_symlink(source).string();
    } else if (S_ISREG(status.st_mode) && !is_unsized) {
        entry.size = status.st_size;
    } else if (is_named) {
        entry = {Entry::kStream, entry.mode, kUnknownSize, 0, 0, name};
    } else {
        refuse(source, "a device, pipe or socket cannot be sent as part of a folder");
    }
    return {source, entry};
}

void add(std::vector<Item>& items, Item item) {
    if (!item.entry.valid()) {
        throw InputError(quote(item.entry.path()) + " cannot be the name of a file");
    }
    if (items.size() == kMostEntries) {
        throw InputError(
            fmt::format("more than the limit of {} files, folders and links", kMostEntries));
    }
    items.push_back(std::move(item));
}

// In order of name, without the drafts of a transfer to that folder.
std::set<std::string> names_in(const fs::path& folder) {
    std::set<std::string> names;
    try {
        for (const auto& child : fs::directory_iterator(folder)) {
            if (const std::string name = child.path().filename(); !name.starts_with(kDraftPrefix)) {
                names.insert(name);
            }
        }
    } catch (const fs::filesystem_error& error) {
        refuse(folder, error.code().message());
    }
    return names;
}

// "tree/", "." and ".." have names too.
std::string name_of(const fs::path& path) {
    const fs::path whole = absolute(path).lexically_normal();
    return whole.has_filename() ? whole.filename() : whole.parent_path().filename();
}

}  // namespace

std::vector<Item> list_items(const std::vector<std::string>& paths, const std::string& input_name) {
    std::vector<Item> items;
    std::set<std::string> names;
    for (const std::string& path : paths) {
        if (path.empty() || (path == "-" && !is_plain_name(input_name))) {
            throw InputError(quote(path.empty() ? path : input_name) +
                             " cannot be the name of a file");
        }
        add(items, path == "-" ? Item{path, {Entry::kStream, 0666, kUnknownSize, 0, 0, input_name}}
                               : describe(path, name_of(path), true));
        if (!names.insert(items.back().entry.names).second) {
            throw InputError("two files are named " + quote(items.back().entry.names));
        }
    }
    // The list grows as it is walked.
    for (std::size_t next = 0; next < items.size(); ++next) {
        if (items[next].entry.kind == Entry::kFolder) {
            const Item folder = items[next];
            for (const std::string& name : names_in(folder.source)) {
                add(items, describe(folder.source / name, folder.entry.names + "/" + name, false));
            }
        }
    }
    return items;
}

}  // namespace linmimd::cast
