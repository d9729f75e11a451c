// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <sys/stat.h>

#include <filesystem>
#include <map>
#include <system_error>

#include "cast/disk/exclusions.h"
#include "cast/wire/records.h"
#include "sys/fd.h"

namespace linmimd::cast {

// What shows that something on the disk has changed.
struct Stamp {
    static Stamp of(const struct stat& status);

    std::pair<dev_t, ino_t> identity{};
    mode_t mode = 0;
    nlink_t links = 0;
    std::uint64_t size = 0;
    std::pair<time_t, long> written{};
    std::pair<time_t, long> touched{};  // its ctime, which no program can put back

    bool operator==(const Stamp&) const = default;
};

// Something that is to be sent.
struct Item {
    static constexpr std::uint32_t kNone = UINT32_MAX;

    std::filesystem::path source;  // "-" is standard input
    Entry entry;
    Stamp stamp{};                 // as it was listed, or last sent
    std::uint32_t folder = kNone;  // the item that holds it, unless the user named it
    std::uint32_t first = kNone;   // an earlier item that is the same file
    bool sent = false;
    std::uint64_t bytes = 0;  // read so far
    Hash::Digest digest{};
};

// Why the copy of an entry is not what the sender has.
struct Fault {
    // kChanged: it has come, gone or changed meanwhile, and a copy is what it once was.
    enum Kind { kChanged, kMissing };
    Kind kind;
    std::string reason;  // to follow its name
};

// All that a transfer is to send, from a tree that may be in use. A link is followed only where
// the user named it, however the tree changes.
class SourceTree {
public:
    // Standard input gets the name given. A path that cannot be sent is an InputError; what lies
    // under one is only a fault.
    explicit SourceTree(const std::vector<std::string>& paths, const std::string& input_name = "",
                        Exclusions exclusions = {});

    [[nodiscard]] std::vector<Item>& items() { return items_; }
    [[nodiscard]] const std::vector<Item>& items() const { return items_; }
    // By the path in the output folder.
    [[nodiscard]] const std::map<std::string, Fault>& faults() const { return faults_; }
    [[nodiscard]] Shortfall shortfall() const;
    // An entry keeps the first of its worst faults.
    void blame(const std::string& path, Fault fault);

    // For reading. Throws std::system_error.
    sys::Fd open(const Item& item);
    // Blames it if it is no longer what was sent, and whatever has appeared in it.
    void look_again(std::uint32_t number);

private:
    void add_named(const std::string& path, const std::string& input_name);
    void add_contents(std::uint32_t folder);
    void add_child(std::uint32_t folder, const std::string& name);
    void add(Item item);
    void look_for_newcomers(std::uint32_t folder);
    int open_folder(std::uint32_t number);

    Exclusions exclusions_;
    std::vector<Item> items_;  // each folder's are together, and in order of name
    std::map<std::string, Fault> faults_;
    std::map<std::pair<dev_t, ino_t>, std::uint32_t> first_names_;
    std::uint32_t open_number_ = Item::kNone;
    sys::Fd open_;
};

// An entry with the size, mode and time of that stamp.
Entry stamped(Entry entry, const Stamp& stamp);

// Of something that could not be opened or read.
Fault fault_of(const std::system_error& error);

}  // namespace linmimd::cast
