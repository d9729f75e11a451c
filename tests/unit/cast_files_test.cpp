// SPDX-License-Identifier: GPL-2.0-or-later
// From files to a stream of words, and back.
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <catch2/catch.hpp>

#include "cast/disk/stale_drafts.h"
#include "support/hex.h"
#include "support/programs.h"
#include "sys/files.h"
#include "unit/cast_rig.h"
#include "unit/noise.h"

using namespace linmimd;
using namespace linmimd::cast;
using namespace linmimd::test;
using Catch::Contains;
namespace fs = std::filesystem;

namespace {

// For a receiver that has nothing.
std::string packed(SourceTree tree) {
    Packer packer(tree, {});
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

void unpack(const std::string& stream, const Destination& destination) {
    const auto sink = make_sink(destination, {});
    Unpacker(*sink).feed(udp::as_bytes(stream));
}

// Until so many bytes have gone. Returns how many did.
std::size_t transfer(const std::string& path, const Destination& destination,
                     std::size_t most = SIZE_MAX) {
    SourceTree tree({path});
    const Carried carried = carry(tree, destination, [&](std::size_t sent) { return sent < most; });
    CHECK((tree.faults().empty() && carried.troubles.empty()));
    return carried.bytes;
}

struct stat status_of(const std::string& path) {
    struct stat status {};
    REQUIRE(lstat(path.c_str(), &status) == 0);
    return status;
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
    unpack(packed(SourceTree(paths)), {out.path()});
    for (const fs::path path : paths) {
        REQUIRE(sys::read_file(out.path(path.filename())) == sys::read_file(path));
    }
    CHECK(entries_in(out.path()) == std::ssize(paths));
}

TEST_CASE("a file gets its name only if its hash matches, and only inside the folder") {
    const Scratch in;
    const Scratch out;
    std::string stream = packed(SourceTree({in.write("xxxa", "the contents")}));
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
        packed(SourceTree({in.write("a", "new"), in.write("b", "new"), in.write("c", "new")}));
    out.write("a", "old");
    fs::create_symlink(in.path("elsewhere"), out.path("b"));
    CHECK_THROWS_WITH(unpack(stream, {out.path()}), Contains("'a', 'b'"));
    CHECK(sys::read_file(out.path("a")) == "old");
    CHECK(sys::read_file(out.path("c")) == "new");
    unpack(stream, {out.path(), true});
    CHECK(sys::read_file(out.path("a")) == "new");
    CHECK_FALSE(fs::exists(in.path("elsewhere")));
    CHECK_THROWS_WITH(SourceTree({in.path("a"), out.path("a")}), Contains("are named"));
}

TEST_CASE("a tree keeps its empty folders, links, modes and times") {
    const Scratch in;
    const Scratch out;
    fs::create_directories(in.path("tree/empty"));
    fs::permissions(in.write("tree/file", "text"), fs::perms::owner_all);
    fs::permissions(in.path("tree/empty"), static_cast<fs::perms>(03777));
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
    SourceTree tree({in.path("tree")});
    std::vector<Item>& items = tree.items();
    if (GENERATE(true, false)) {
        fs::create_symlink(outside.path(), out.path("tree"));
    } else {
        items[0].entry.kind = Entry::kLink;
        items[0].entry.names += '\0' + outside.path();
    }
    CHECK_THROWS(unpack(packed(std::move(tree)), {out.path()}));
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

TEST_CASE("a draft that release 0.2.0 left is found and resumed") {
    const Scratch in;
    const Scratch out;
    const std::string bytes = noise(300'000, 1) + std::string(100'000, '\0') + noise(100'000, 2);
    out.write(".linmimd-cast-f7f3387d17298c1b8947c03f40451220", bytes.substr(0, 450'000));
    CHECK(transfer(in.write("file", bytes), {out.path()}) < 51'000);
    CHECK((sys::read_file(out.path("file")) == bytes));
    CHECK(entries_in(out.path()) == 1);
}

TEST_CASE("a stream of an older revision is named as one") {
    const Scratch out;
    const auto stream =
        from_hex(GENERATE("01 0000000c 0000000000000003 01a0 01 66",
                          "04 00000018 00 01a0 0000000000000003 0000000000000001 00000002 66"));
    CHECK_THROWS_WITH(unpack(std::string(udp::as_text(stream)), {out.path()}),
                      Contains("older revision") && Contains("upgrade"));
    CHECK(entries_in(out.path()) == 0);
}

TEST_CASE("holes and hard links are kept, and a second transfer finds them there") {
    const Scratch in;
    const Scratch out;
    fs::create_directory(in.path("tree"));
    const std::string image = in.write("tree/image", noise(5000, 1));
    fs::resize_file(image, 1ULL << 36U);
    fs::create_hard_link(image, in.path("tree/twin"));
    CHECK(transfer(in.path("tree"), {out.path()}) < 100'000);
    CHECK(fs::file_size(out.path("tree/image")) == 1ULL << 36U);
    CHECK(status_of(out.path("tree/image")).st_blocks < 1000);
    CHECK(fs::equivalent(out.path("tree/image"), out.path("tree/twin")));

    fs::permissions(image, fs::perms::owner_read);
    CHECK(transfer(in.path("tree"), {out.path()}) <= 3 * kWord);
    CHECK(fs::status(out.path("tree/twin")).permissions() == fs::perms::owner_read);
}

TEST_CASE("a sum does not depend on which zeros are a hole, but on where they are") {
    const auto sum_of = [](std::uint64_t before, std::uint64_t after, bool as_holes) {
        Sum sum;
        for (const std::uint64_t zeros : {before, after}) {
            sum.add(udp::as_bytes("text"));
            as_holes ? sum.add_zeros(zeros) : sum.add(some_zeros(zeros));
        }
        return sum.so_far();
    };
    CHECK(sum_of(20000, 9000, true) == sum_of(20000, 9000, false));
    CHECK(sum_of(20000, 9000, true) != sum_of(20000 + 4096, 9000 - 4096, true));
    CHECK(sum_of(20000, 9000, true) != sum_of(20000, 9001, true));
}

TEST_CASE("a file that changes while it is read is named, and is never a mixture") {
    const Scratch in;
    const Scratch out;
    const std::string before = noise(600'000, 1);
    const std::string path = in.write("file", before);
    const sys::Fd fd = sys::Fd::open(path, O_RDWR);
    auto* const mapped =
        static_cast<char*>(mmap(nullptr, before.size(), PROT_WRITE, MAP_SHARED, fd.get(), 0));
    // Once a page is dirty, no time stamp tells of a write to it.
    mapped[0] = before[0];
    mapped[500'000] = before[500'000];
    const bool only_grows = GENERATE(false, true);
    SourceTree tree({path});
    carry(tree, {out.path()}, [&](std::size_t sent) {
        if (sent == 100 * kWord && only_grows) {
            fs::resize_file(path, before.size() + 1);
        } else if (sent == 100 * kWord) {
            mapped[0] = mapped[500'000] = static_cast<char>(~before[0]);
        }
        return true;
    });
    munmap(mapped, before.size());
    CHECK(tree.faults().at("file").kind == (only_grows ? Fault::kChanged : Fault::kMissing));
    CHECK(entries_in(out.path()) == (only_grows ? 1 : 0));
    CHECK((!only_grows || sys::read_file(out.path("file")) == before));
}

TEST_CASE("an entry that cannot be sent or stored is named, and costs only itself") {
    const Scratch in;
    const Scratch out;
    const std::string draft = "tree/.linmimd-cast-" + std::string(32, 'a');
    fs::create_directory(in.path("tree"));
    for (const std::string& name : std::vector<std::string>{
             "tree/.linmimd-cast-own", draft, "tree/gone", "tree/root", "tree/taken", "tree/z"}) {
        in.write(name, "text");
    }
    mkfifo(in.path("tree/pipe").c_str(), 0600);
    chmod(in.path("tree/root").c_str(), 04755);
    fs::create_directories(out.path("tree/taken"));
    SourceTree tree({in.path("tree")});
    fs::remove(in.path("tree/gone"));
    CHECK_THAT(join(carry(tree, {out.path(), true}).troubles, "\n"),
               Contains("'tree/taken' exists"));
    std::vector<std::string> named;
    for (const auto& [path, fault] : tree.faults()) {
        named.push_back(path);
    }
    CHECK(named == std::vector<std::string>{draft, "tree/gone", "tree/pipe", "tree/root"});
    CHECK((status_of(out.path("tree/root")).st_mode & 07777U) == 0755);
    CHECK(sys::read_file(out.path("tree/.linmimd-cast-own")) == "text");
    CHECK(sys::read_file(out.path("tree/z")) == "text");
}

TEST_CASE("a folder that is swapped for a link gives nothing away") {
    const Scratch in;
    const Scratch out;
    fs::create_directories(in.path("tree/a"));
    fs::create_directories(in.path("tree/b"));
    fs::create_directory(in.path("private"));
    in.write("tree/a/file", "public");
    in.write("private/file", "secret");
    SourceTree tree({in.path("tree")});
    fs::rename(in.path("tree/a"), in.path("moved"));
    fs::create_symlink(in.path("private"), in.path("tree/a"));
    carry(tree, {out.path()});
    CHECK_FALSE(fs::exists(out.path("tree/a/file")));
    CHECK(tree.faults().contains("tree/a/file"));
}

TEST_CASE("exclusions are written as rsync's are") {
    const auto [pattern, path, is_folder, covered] =
        GENERATE(table<std::string, std::string, bool, bool>({
            {"*.log", "tree/a/x.log", false, true},
            {"*.log", "tree/xlog", false, false},
            {"cache/", "tree/cache", true, true},
            {"cache/", "tree/cache", false, false},
            {"cache", "tree/mycache", true, false},
            {"/tree/a", "tree/a", false, true},
            {"/a", "tree/a", false, false},
            {"a/*/c", "tree/a/b/b/c", false, false},
            {"a/**/c", "tree/a/b/b/c", false, true},
            {"a/***", "tree/a", true, true},
            {"f[!0-9]?", "tree/fab", false, true},
            {"f[[:digit:]]", "tree/f7", false, true},
            {"lost+found", "tree/lost+found", true, true},
            {"a[\\*", "tree/a[*", false, true},
        }));
    Exclusions exclusions;
    exclusions.add(pattern);
    CAPTURE(pattern, path);
    CHECK(exclusions.cover(path, is_folder) == covered);
}

TEST_CASE("drafts that no transfer will resume are cleared away") {
    const Scratch in;
    const Scratch out;
    fs::create_directory(in.path("tree"));
    in.write("tree/file", noise(1'000'000, 1));
    transfer(in.path("tree"), {out.path()}, 500'000);
    REQUIRE(entries_in(out.path("tree")) == 1);
    const fs::path draft = *fs::directory_iterator(out.path("tree"));
    const sys::Fd folder = sys::Fd::open(out.path("tree"), O_RDONLY);
    clear_old_drafts(folder.get());
    REQUIRE(fs::exists(draft));
    SECTION("its file has gone") {
        fs::remove(in.path("tree/file"));
        transfer(in.path("tree"), {out.path()});
    }
    SECTION("it is old") {
        fs::last_write_time(draft, fs::last_write_time(draft) - std::chrono::days(8));
        const std::jthread clearing = start_clearing_drafts(out.path());
        for (int wait = 0; wait < 3000 && fs::exists(draft); ++wait) {
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        }
    }
    CHECK(entries_in(out.path("tree")) == 0);
}
