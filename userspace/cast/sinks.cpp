// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/sinks.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>

#include "model/text.h"
#include "sys/error.h"
#include "sys/fd.h"
#include "udp/key.h"

namespace linmimd::cast {
namespace {

namespace fs = std::filesystem;

void write_to(int fd, udp::Bytes bytes, const std::string& name) {
    while (!bytes.empty()) {
        const ssize_t count = TEMP_FAILURE_RETRY(::write(fd, bytes.data(), bytes.size()));
        if (count < 0) {
            sys::throw_errno("cannot write " + name);
        }
        bytes = bytes.subspan(count);
    }
}

class OutputSink : public Sink {
public:
    explicit OutputSink(std::function<void(const FileInfo&)> stored) : stored_(std::move(stored)) {}
    void begin(const FileInfo& file) override { file_ = file; }
    void write(udp::Bytes bytes) override { write_to(STDOUT_FILENO, bytes, "the output"); }
    void commit() override { stored_(file_); }

private:
    std::function<void(const FileInfo&)> stored_;
    FileInfo file_;
};

// A file under a hidden name, which is removed unless it is given its own.
class Draft {
public:
    Draft(const fs::path& folder, const FileInfo& file)
        : name_(quote(file.name)),
          hidden_(folder / fmt::format(".linmimd-cast-{:016x}", udp::random_id())),
          final_(folder / file.name),
          fd_(sys::Fd::open(hidden_, O_WRONLY | O_CREAT | O_EXCL, file.mode)) {}
    Draft(const Draft&) = delete;
    Draft& operator=(const Draft&) = delete;
    ~Draft() { unlink(hidden_.c_str()); }

    // So that a full disk shows now, and not after an hour.
    void reserve(std::uint64_t size) const {
        if (fallocate(fd_.get(), FALLOC_FL_KEEP_SIZE, 0, static_cast<off_t>(size)) != 0 &&
            (errno == ENOSPC || errno == EDQUOT || errno == EFBIG)) {
            sys::throw_errno("cannot store " + name_);
        }
    }

    void write(udp::Bytes bytes) {
        constexpr std::size_t kWriteBehind = 8U << 20U;
        write_to(fd_.get(), bytes, name_);
        if ((unflushed_ += bytes.size()) >= kWriteBehind) {
            sync_file_range(fd_.get(), 0, 0, SYNC_FILE_RANGE_WRITE);
            unflushed_ = 0;
        }
    }

    // False if the name has been taken meanwhile.
    [[nodiscard]] bool publish(bool overwrite) const {
        const std::string what = "cannot store " + name_;
        sys::check(fsync(fd_.get()), what);
        int result = renameat2(AT_FDCWD, hidden_.c_str(), AT_FDCWD, final_.c_str(),
                               overwrite ? 0 : RENAME_NOREPLACE);
        // NFS has no such flag.
        if (result != 0 && errno == EINVAL) {
            result = link(hidden_.c_str(), final_.c_str());
        }
        if (result != 0 && errno == EEXIST && !overwrite) {
            return false;
        }
        sys::check(result, what);
        if (const sys::Fd folder(open(final_.parent_path().c_str(), O_RDONLY | O_CLOEXEC));
            folder) {
            fsync(folder.get());
        }
        return true;
    }

private:
    std::string name_;
    fs::path hidden_;
    fs::path final_;
    sys::Fd fd_;
    std::size_t unflushed_ = 0;
};

class FolderSink : public Sink {
public:
    FolderSink(Destination destination, std::function<void(const FileInfo&)> stored)
        : destination_(std::move(destination)), stored_(std::move(stored)) {}

    void begin(const FileInfo& file) override {
        file_ = file;
        if (!destination_.overwrite && exists(symlink_status(destination_.folder / file.name))) {
            keep_existing();
            return;
        }
        draft_.emplace(destination_.folder, file);
        if (file.size != FileInfo::kUnknownSize) {
            draft_->reserve(file.size);
        }
    }

    void write(udp::Bytes bytes) override {
        if (draft_) {
            draft_->write(bytes);
        }
    }

    void commit() override {
        if (draft_ && draft_->publish(destination_.overwrite)) {
            stored_(file_);
        } else if (draft_) {
            keep_existing();
        }
        draft_.reset();
        fail_at_last_file();
    }

private:
    void keep_existing() {
        kept_.push_back(quote(file_.name));
        fail_at_last_file();
    }
    void fail_at_last_file() const {
        if (file_.last != 0 && !kept_.empty()) {
            throw std::runtime_error(
                "kept what exists already, which recv --overwrite would replace: " +
                join(kept_, ", "));
        }
    }

    Destination destination_;
    std::function<void(const FileInfo&)> stored_;
    FileInfo file_;
    std::optional<Draft> draft_;
    std::vector<std::string> kept_;
};

}  // namespace

std::unique_ptr<Sink> make_sink(const Destination& destination,
                                std::function<void(const FileInfo&)> stored) {
    if (destination.folder.empty()) {
        return std::make_unique<OutputSink>(std::move(stored));
    }
    return std::make_unique<FolderSink>(destination, std::move(stored));
}

}  // namespace linmimd::cast
