// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/links.h"

#include <fcntl.h>
#include <unistd.h>

#include "cast/disk/attributes.h"
#include "cast/disk/draft.h"
#include "cast/disk/draft_publisher.h"
#include "cast/disk/sparse_reader.h"
#include "sys/error.h"

namespace linmimd::cast {
namespace {

std::string link_target(const OutFolder::Place& place) {
    std::string target(kLongestPath, '\0');
    target.resize(
        std::max(0L, readlinkat(place.folder, place.name.c_str(), target.data(), target.size())));
    return target;
}

void draft_a_copy(OutFolder& out, const Entry& link, const sys::Fd& file) {
    Entry copy = link;
    copy.kind = Entry::kFile;
    copy.names = link.path();
    Draft draft(out, copy, 0, true);
    for_each_piece(file.get(), [&](const SparseReader::Piece& piece) {
        piece.hole > 0 ? draft.write_hole(piece.hole) : draft.write(piece.bytes);
        return true;
    });
    const sys::Fd whole = draft.complete();
    give_attributes(whole.get(), copy);
    fsync(whole.get());
}

}  // namespace

void make_symbolic_link(OutFolder& out, const Entry& link, bool overwrite, Ledger& ledger) {
    const OutFolder::Place place = out.place(link.path());
    if (link_target(place) != link.target()) {
        const std::string hidden = out.draft_name(place.name);
        unlinkat(place.folder, hidden.c_str(), 0);
        sys::check(symlinkat(link.target().c_str(), place.folder, hidden.c_str()), "symlink");
        if (!Publisher::rename(place, hidden, overwrite)) {
            return ledger.kept(link.path());
        }
    }
    utimensat(place.folder, place.name.c_str(), times_of(link).data(), AT_SYMLINK_NOFOLLOW);
}

void make_hard_link(OutFolder& out, const Entry& link, bool overwrite, Holdings& holdings,
                    Ledger& ledger) {
    OutFolder::Place first = out.place(link.target());
    const sys::Fd first_folder(sys::check(fcntl(first.folder, F_DUPFD_CLOEXEC, 0), "dup"));
    first.folder = first_folder.get();
    const OutFolder::Place place = out.place(link.path());
    const auto wanted = first.status();
    const auto found = place.status();
    if (wanted && found && wanted->st_dev == found->st_dev && wanted->st_ino == found->st_ino) {
        return ledger.stored(link.path(), true);
    }
    if (found && !overwrite && !holdings.are_alike(first.open(), place.open())) {
        return ledger.kept(link.path());
    }
    const std::string hidden = out.draft_name(place.name);
    unlinkat(place.folder, hidden.c_str(), 0);
    const int code =
        linkat(first.folder, first.name.c_str(), place.folder, hidden.c_str(), 0) == 0 ? 0 : errno;
    if (code != 0) {
        draft_a_copy(out, link, first.open());
    }
    if (!Publisher::rename(place, hidden, found.has_value())) {
        return ledger.kept(link.path());
    }
    ledger.stored(link.path(), false);
    if (code != 0) {
        ledger.failed(link.path(),
                      "is a copy, and not a hard link: " + std::generic_category().message(code));
    }
}

}  // namespace linmimd::cast
