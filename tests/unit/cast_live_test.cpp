// SPDX-License-Identifier: GPL-2.0-or-later
// Random trees, changed at random while they are sent.
#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <catch2/catch.hpp>
#include <random>
#include <set>

#include "support/programs.h"
#include "sys/files.h"
#include "unit/cast_rig.h"
#include "unit/noise.h"

using namespace linmimd;
using namespace linmimd::test;
namespace fs = std::filesystem;

namespace {

struct Seen {
    std::string bytes;  // a file's, or a link's
    std::string attributes;
    std::string first_name;  // among its hard links
};
using Picture = std::map<std::string, Seen>;

Picture picture_of(const fs::path& root) {
    std::set<fs::path> paths;
    for (const fs::path& path : fs::recursive_directory_iterator(root)) {
        paths.insert(path);
    }
    Picture picture;
    std::map<ino_t, std::string> first_names;
    for (const fs::path& path : paths) {
        struct stat status {};
        lstat(path.c_str(), &status);
        const std::string name = path.lexically_relative(root);
        const timespec time = S_ISREG(status.st_mode) ? status.st_mtim : timespec{};
        picture[name] = {S_ISREG(status.st_mode)   ? sys::read_file(path)
                         : S_ISLNK(status.st_mode) ? fs::read_symlink(path).string()
                                                   : "",
                         fmt::format("{:o} {}.{}", status.st_mode, time.tv_sec, time.tv_nsec),
                         first_names.try_emplace(status.st_ino, name).first->second};
    }
    return picture;
}

class Meddler {
public:
    Meddler(fs::path root, unsigned seed) : root_(std::move(root)), dice_(seed) {}

    std::size_t below(std::size_t limit) { return dice_() % limit; }

    // A change that cannot be made is none.
    void change() {
        const fs::path path = any_path();
        std::error_code ignored;
        const bool is_file = is_regular_file(symlink_status(path));
        switch (below(14)) {
            case 0:
                fs::create_directory(path, ignored);
                break;
            case 1:
                fs::create_symlink("nowhere", path, ignored);
                break;
            case 2:
                if (const fs::path other = any_path(); is_regular_file(symlink_status(other))) {
                    fs::create_hard_link(other, path, ignored);
                }
                break;
            case 3:
                fs::remove_all(path, ignored);
                break;
            case 4:
                fs::rename(any_path(), path, ignored);
                break;
            case 5:
                if (!is_symlink(symlink_status(path))) {
                    chmod(path.c_str(), 0700 | below(is_file ? 02000 : 010000));
                }
                break;
            case 6:
                if (is_file) {
                    fs::resize_file(path, below(400'000));
                }
                break;
            default:
                write_in(path);
        }
    }

private:
    fs::path any_path() {
        constexpr std::array kNames{"a", "b", "c", "d", ".linmimd-cast-e"};
        fs::path path = root_ / kNames.at(below(kNames.size()));
        while (is_directory(symlink_status(path)) && below(4) > 0) {
            path /= kNames.at(below(kNames.size()));
        }
        return path;
    }

    // Often with its time put back.
    void write_in(const fs::path& path) {
        const sys::Fd fd(open(path.c_str(), O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0644));
        if (struct stat status{}; fstat(fd.get(), &status) == 0) {
            lseek(fd.get(), static_cast<off_t>(below(status.st_size + 1)), SEEK_SET);
            fd.write_all(noise(below(below(4) == 0 ? 200'000 : 2000), dice_()));
            const std::array<timespec, 2> times{status.st_atim, status.st_mtim};
            futimens(fd.get(), below(2) == 0 ? times.data() : nullptr);
        }
    }

    fs::path root_;
    std::mt19937 dice_;
};

// A change in the tick of the clock in which a file was last stamped would leave no trace.
void await_next_tick() {
    const auto now = [] {
        timespec time{};
        clock_gettime(CLOCK_REALTIME_COARSE, &time);
        return time.tv_nsec;
    };
    for (const long before = now(); now() == before;) {
        usleep(500);
    }
}

bool is_named(fs::path path, const cast::SourceTree& tree, const Carried& carried) {
    for (; !path.empty(); path = path.parent_path()) {
        if (tree.faults().contains(path) ||
            std::ranges::any_of(carried.troubles, [&](const std::string& trouble) {
                return trouble.starts_with("'" + path.string() + "'");
            })) {
            return true;
        }
    }
    return false;
}

void check_unnamed(const Scratch& in, const Picture& copy, const cast::SourceTree& tree,
                   const Carried& carried) {
    std::map<std::string, std::string> first_names;
    for (const auto& [name, seen] : picture_of(in.path())) {
        CAPTURE(name);
        if (is_named(name, tree, carried)) {
            continue;
        }
        REQUIRE(copy.contains(name));
        REQUIRE((copy.at(name).bytes == seen.bytes));
        REQUIRE(copy.at(name).attributes == seen.attributes);
        // Just the same names share a file.
        REQUIRE(first_names.try_emplace("copy " + copy.at(name).first_name, seen.first_name)
                    .first->second == seen.first_name);
        REQUIRE(first_names.try_emplace(seen.first_name, copy.at(name).first_name).first->second ==
                copy.at(name).first_name);
    }
}

// Returns whether nothing was named.
bool send_and_compare(const Scratch& in, const Scratch& out, Meddler& meddler) {
    std::set<std::string> versions;
    const auto note_versions = [&] {
        for (const auto& [name, seen] : picture_of(in.path())) {
            versions.insert(seen.bytes);
        }
    };
    note_versions();

    cast::SourceTree tree({in.path("tree")});
    std::size_t changes = meddler.below(4);
    const Carried carried = carry(tree, {out.path(), true}, [&](std::size_t sent) {
        // A change after the sender's last look is no part of the transfer.
        const auto unread = [&](const cast::Item& item) {
            return item.entry.has_content() && item.first == cast::Item::kNone && !item.sent &&
                   !tree.faults().contains(item.entry.names);
        };
        if (changes > 0 && meddler.below(1 + sent / kWord) == 0 &&
            std::ranges::any_of(tree.items(), unread)) {
            await_next_tick();
            meddler.change();
            note_versions();
            --changes;
        }
        return true;
    });

    const Picture copy = picture_of(out.path());
    check_unnamed(in, copy, tree, carried);
    for (const cast::Item& item : tree.items()) {
        if (const auto found = copy.find(item.entry.names);
            item.sent && found != copy.end() && carried.troubles.empty()) {
            REQUIRE(versions.contains(found->second.bytes));
        }
    }
    return tree.faults().empty() && carried.troubles.empty();
}

}  // namespace

TEST_CASE("of a tree in use, each entry arrives as it is or is named, and none is a mixture") {
    int exact = 0;
    int faulty = 0;
    for (unsigned seed = 1; seed <= 25; ++seed) {
        const Scratch in;
        const Scratch out;
        fs::create_directories(in.path("tree/a/b"));
        Meddler meddler(in.path("tree"), seed);
        // Each round finds what the last one left.
        for (int round = 0; round < 3; ++round) {
            CAPTURE(seed, round);
            for (int i = 0; i < (round == 0 ? 40 : 5); ++i) {
                meddler.change();
            }
            ++(send_and_compare(in, out, meddler) ? exact : faulty);
        }
    }
    CHECK(exact > 10);
    CHECK(faulty > 10);
}
