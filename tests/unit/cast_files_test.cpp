// SPDX-License-Identifier: GPL-2.0-or-later
// From files to a stream of words, and back.
#include <catch2/catch.hpp>

#include "cast/disk/sinks.h"
#include "cast/send/record_packer.h"
#include "support/programs.h"
#include "sys/files.h"
#include "unit/noise.h"

using namespace linmimd;
using namespace linmimd::cast;
using namespace linmimd::test;
using Catch::Contains;
namespace fs = std::filesystem;

namespace {

constexpr std::size_t kWord = 256;

// For a receiver that has nothing.
std::string packed(std::vector<Item> items, std::uint8_t revision) {
    Packer packer(items, revision, false);
    std::string stream;
    for (std::array<std::uint8_t, kWord> word{}; !packer.finished();) {
        if (packer.fill(word, true)) {
            stream += udp::as_text(word);
        } else if (packer.awaits_claims()) {
            packer.proceed({});
        }
    }
    return stream;
}

std::string packed(std::uint8_t revision, const std::vector<std::string>& paths) {
    return packed(list_items(paths, ""), revision);
}

void unpack(const std::string& stream, const Destination& destination) {
    const auto sink = make_sink(destination, {});
    Unpacker(*sink).feed(udp::as_bytes(stream));
}

// With the receiver's claims, until so many bytes have gone. Returns how many did.
std::size_t transfer(const std::string& path, const Destination& destination,
                     std::size_t most = SIZE_MAX) {
    std::vector<Item> items = list_items({path}, "");
    Packer packer(items, kRevision, false);
    ClaimBook book;
    const auto sink = make_sink(
        destination, {.claimed = [&](const std::vector<Claim>& claims) { book.add(claims); }});
    Unpacker unpacker(*sink);
    std::size_t sent = 0;
    for (std::array<std::uint8_t, kWord> word{}; !packer.finished() && sent < most;) {
        if (packer.fill(word, true)) {
            unpacker.feed(word);
            sent += kWord;
        } else if (packer.awaits_claims()) {
            packer.proceed(book);
        }
    }
    return sent;
}

long entries_in(const std::string& folder) {
    return std::distance(fs::directory_iterator(folder), {});
}

}  // namespace

TEST_CASE("files of every size near a word's or a block's edge come out as they went in") {
    const Scratch in;
    const Scratch out;
    std::vector<std::string> paths;
    for (const std::size_t edge : {std::size_t{70}, kWord, kWord * kBlockWords}) {
        for (std::size_t size = edge - 70; size <= edge + 1; ++size) {
            paths.push_back(in.write(std::to_string(size), noise(size, size)));
        }
    }
    unpack(packed(GENERATE(1, 2), paths), {out.path()});
    for (const fs::path path : paths) {
        REQUIRE(sys::read_file(out.path(path.filename())) == sys::read_file(path));
    }
    CHECK(entries_in(out.path()) == std::ssize(paths));
}

TEST_CASE("a file gets its name only if its hash matches, and only inside the folder") {
    const Scratch in;
    const Scratch out;
    std::string stream = packed(GENERATE(1, 2), {in.write("xxxa", "the contents")});
    SECTION("damaged") {
        stream[stream.find("contents")] ^= 1;
        CHECK_THROWS_WITH(unpack(stream, {out.path()}), Contains("does not match its hash"));
    }
    SECTION("cut short") {
        unpack(stream.substr(0, stream.find("contents")), {out.path()});
    }
    SECTION("renamed") {
        stream.replace(stream.find("xxxa"), 4, GENERATE("../a", "/tmp", "a/.."));
        CHECK_THROWS_AS(unpack(stream, {out.path()}), std::runtime_error);
    }
    CHECK(entries_in(out.path()) == 0);
}

TEST_CASE("an existing file is kept unless asked, and a link is never followed") {
    const Scratch in;
    const Scratch out;
    const std::string stream =
        packed(GENERATE(1, 2), {in.write("a", "new"), in.write("b", "new"), in.write("c", "new")});
    out.write("a", "old");
    fs::create_symlink(in.path("elsewhere"), out.path("b"));
    CHECK_THROWS_WITH(unpack(stream, {out.path()}), Contains("'a', 'b'"));
    CHECK(sys::read_file(out.path("a")) == "old");
    CHECK(sys::read_file(out.path("c")) == "new");
    unpack(stream, {out.path(), true});
    CHECK(sys::read_file(out.path("a")) == "new");
    CHECK_FALSE(fs::exists(in.path("elsewhere")));
    CHECK_THROWS_WITH(list_items({in.path("a"), out.path("a")}, ""), Contains("are named"));
}

TEST_CASE("a tree keeps its empty folders, links, modes and times") {
    const Scratch in;
    const Scratch out;
    fs::create_directories(in.path("tree/empty"));
    fs::permissions(in.write("tree/file", "text"), fs::perms::owner_all);
    fs::create_symlink("../nowhere", in.path("tree/link"));
    for (const char* name : {"tree/file", "tree/empty", "tree"}) {
        fs::last_write_time(in.path(name),
                            fs::last_write_time(in.path(name)) - std::chrono::hours(999));
    }
    transfer(in.path("tree"), {out.path()});
    CHECK(fs::read_symlink(out.path("tree/link")) == "../nowhere");
    CHECK(sys::read_file(out.path("tree/file")) == "text");
    for (const char* name : {"tree/file", "tree/empty", "tree"}) {
        CHECK(fs::status(out.path(name)).permissions() == fs::status(in.path(name)).permissions());
        CHECK((fs::last_write_time(out.path(name)) == fs::last_write_time(in.path(name))));
    }
}

TEST_CASE("nothing is written through a link, whether it was there or was sent") {
    const Scratch in;
    const Scratch out;
    const Scratch outside;
    fs::create_directory(in.path("tree"));
    in.write("tree/file", "text");
    std::vector<Item> items = list_items({in.path("tree")}, "");
    if (GENERATE(true, false)) {
        fs::create_symlink(outside.path(), out.path("tree"));
    } else {
        items[0].entry.kind = Entry::kLink;
        items[0].entry.names += '\0' + outside.path();
    }
    CHECK_THROWS(unpack(packed(items, kRevision), {out.path()}));
    CHECK(entries_in(outside.path()) == 0);
}

TEST_CASE("a transfer resumes, and what is there already is not sent") {
    const Scratch in;
    const Scratch out;
    constexpr std::size_t kSize = 4'000'000;
    const std::string path = in.write("file", noise(kSize, 1));
    transfer(path, {out.path()}, kSize * 3 / 4);
    CHECK_FALSE(fs::exists(out.path("file")));
    SECTION("the same file") {
        CHECK(transfer(path, {out.path()}) < kSize / 3);
    }
    SECTION("one that has changed since") {
        in.write("file", noise(kSize, 2));
        CHECK(transfer(path, {out.path()}) > kSize);
    }
    CHECK((sys::read_file(out.path("file")) == sys::read_file(path)));
    CHECK(entries_in(out.path()) == 1);
    CHECK(transfer(path, {out.path()}) <= 3 * kWord);
}
