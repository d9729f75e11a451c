// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/draft.h"

#include <fcntl.h>
#include <unistd.h>

#include <exception>

#include "sys/error.h"

namespace linmimd::cast {
namespace {

constexpr std::uint64_t kWorthResuming = 256U << 10U;
constexpr std::uint64_t kWorthReserving = 64U << 10U;
constexpr std::uint64_t kWriteBehind = 8U << 20U;
constexpr const char* kUnstored = "cannot be stored";

sys::Fd open_own(int folder, const std::string& name, int flags) {
    sys::Fd fd(openat(folder, name.c_str(), flags | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
    struct stat status {};
    // Another name for it could lie outside the folder.
    return fd && fstat(fd.get(), &status) == 0 && S_ISREG(status.st_mode) && status.st_nlink == 1 &&
                   status.st_uid == geteuid()
               ? std::move(fd)
               : sys::Fd();
}

}  // namespace

sys::Fd Draft::find(OutFolder& out, const Entry& file) {
    const OutFolder::Place place = out.place(file.names);
    sys::Fd fd = open_own(place.folder, out.draft_name(place.name), O_RDONLY);
    // One that was whole has its file's mode, which may forbid writing.
    return fchmod(fd.get(), 0600) == 0 ? std::move(fd) : sys::Fd();
}

Draft::Draft(OutFolder& out, const Entry& file, std::uint64_t from, bool has_holes)
    : out_(out), file_(file), size_(from), flushed_(from), has_holes_(has_holes) {
    const OutFolder::Place place = out.place(file.names);
    const std::string hidden = out.draft_name(place.name);
    if (from > 0) {
        fd_ = open_own(place.folder, hidden, O_WRONLY);
        sys::check(ftruncate(fd_.get(), static_cast<off_t>(from)), kUnstored);
        sys::check(lseek(fd_.get(), 0, SEEK_END), kUnstored);
    } else {
        const auto create = [&] {
            return openat(place.folder, hidden.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                          file.kind == Entry::kFile ? 0600 : file.mode & 0777U);
        };
        int fd = create();
        if (fd < 0 && errno == EEXIST && unlinkat(place.folder, hidden.c_str(), 0) == 0) {
            fd = create();
        }
        fd_ = sys::Fd(sys::check(fd, kUnstored));
    }
    // So that a full disk shows now, and not after an hour.
    if (!has_holes && file.size != kUnknownSize && file.size >= kWorthReserving &&
        fallocate(fd_.get(), FALLOC_FL_KEEP_SIZE, 0, static_cast<off_t>(file.size)) != 0 &&
        (errno == ENOSPC || errno == EDQUOT || errno == EFBIG)) {
        const int code = errno;
        unlinkat(place.folder, hidden.c_str(), 0);
        throw std::system_error(code, std::generic_category(), kUnstored);
    }
}

Draft::~Draft() {
    // An exception means that it could not be written, or was damaged. Cutting it to its size gives
    // back the room that was reserved.
    if (!fd_ || (file_.kind == Entry::kFile && size_ >= kWorthResuming && !is_spoilt_ &&
                 out_.can_resume() && std::uncaught_exceptions() == 0 &&
                 ftruncate(fd_.get(), static_cast<off_t>(size_)) == 0)) {
        return;
    }
    try {
        const OutFolder::Place place = out_.place(file_.names);
        unlinkat(place.folder, out_.draft_name(place.name).c_str(), 0);
    } catch (const std::system_error&) {
        // Its folder has gone, and it with that.
    }
}

void Draft::write(udp::Bytes bytes) {
    sys::write_all(fd_.get(), udp::as_text(bytes), "its draft");
    size_ += bytes.size();
    if (size_ - flushed_ >= kWriteBehind) {
        sync_file_range(fd_.get(), 0, 0, SYNC_FILE_RANGE_WRITE);
        flushed_ = size_;
    }
}

void Draft::write_hole(std::uint64_t bytes) {
    size_ = sys::check(lseek(fd_.get(), static_cast<off_t>(bytes), SEEK_CUR), kUnstored);
    flushed_ += bytes;
}

sys::Fd Draft::complete() {
    if (has_holes_) {
        sys::check(ftruncate(fd_.get(), static_cast<off_t>(size_)), kUnstored);
    }
    return std::move(fd_);
}

}  // namespace linmimd::cast
