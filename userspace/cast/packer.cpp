// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/packer.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <set>

#include "model/input_error.h"
#include "model/text.h"
#include "sys/error.h"

namespace linmimd::cast {
namespace {

FileInfo describe(const std::filesystem::path& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || access(path.c_str(), R_OK) != 0) {
        throw InputError(printable(path.string()) + ": " + std::generic_category().message(errno));
    }
    if (S_ISDIR(status.st_mode)) {
        throw InputError(printable(path.string()) +
                         " is a folder; name its files, or pipe tar into -");
    }
    // Files in /proc and the like say that they are empty.
    const bool sized = S_ISREG(status.st_mode) && status.st_size > 0;
    return {sized ? status.st_size : FileInfo::kUnknownSize,
            static_cast<std::uint16_t>(status.st_mode & 0777U), 0, path.filename()};
}

}  // namespace

Packer::Packer(const std::vector<std::string>& paths, const std::string& input_name) {
    std::set<std::string> names;
    for (const std::string& path : paths) {
        const FileInfo info = path == "-" ? FileInfo{.name = input_name} : describe(path);
        if (!info.valid()) {
            throw InputError(quote(info.name) + " cannot be the name of a file");
        }
        if (!names.insert(info.name).second) {
            throw InputError("two files are named " + quote(info.name));
        }
        files_.push_back({path, info});
    }
    files_.back().info.last = 1;
}

void Packer::add_record(Record kind, udp::Bytes body) {
    pending_.erase(pending_.begin(), pending_.begin() + static_cast<long>(std::exchange(at_, 0)));
    std::array<std::uint8_t, kRecordHeadBytes> head{};
    udp::Writer writer(head);
    udp::write(writer, kind);
    writer.put(static_cast<std::uint32_t>(body.size()));
    pending_.insert(pending_.end(), head.begin(), head.end());
    pending_.insert(pending_.end(), body.begin(), body.end());
}

void Packer::end_file() {
    File& file = files_[next_ - 1];
    std::error_code gone;
    if (file.info.size != FileInfo::kUnknownSize &&
        (file.bytes != file.info.size || last_write_time(file.path, gone) != changed_at_)) {
        throw std::runtime_error(printable(file.path.string()) +
                                 " changed while it was being sent");
    }
    file.digest = hash_.finish();
    add_record(Record::kEnd, file.digest);
    open_ = {};
}

// Returns whether it added anything.
bool Packer::produce() {
    if (!open_ && next_ < files_.size()) {
        const File& file = files_[next_++];
        // A named pipe must not hold us up until it has a writer.
        open_ = file.path == "-" ? sys::Fd(sys::check(dup(STDIN_FILENO), "standard input"))
                                 : sys::Fd::open(file.path, O_RDONLY | O_NONBLOCK);
        std::error_code none;
        changed_at_ = last_write_time(file.path, none);
        hash_ = {};
        add_record(Record::kBegin, udp::encode(file.info, chunk_));
        return true;
    }
    pollfd input{open_.get(), POLLIN, 0};
    if (!open_ || poll(&input, 1, 0) <= 0) {
        return false;
    }
    File& file = files_[next_ - 1];
    const ssize_t count = read(open_.get(), chunk_.data(), chunk_.size());
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) {
        return false;
    }
    if (count < 0) {
        sys::throw_errno("cannot read " + printable(file.path.string()));
    }
    if (count == 0) {
        end_file();
        return true;
    }
    const udp::Bytes bytes(chunk_.data(), count);
    file.bytes += bytes.size();
    hash_.add(bytes);
    add_record(Record::kBytes, bytes);
    return true;
}

bool Packer::fill(udp::Buffer word, bool flush) {
    while (pending_.size() - at_ < word.size() && produce()) {
    }
    const std::size_t count = std::min(pending_.size() - at_, word.size());
    if (count == 0 || (count < word.size() && open_ && !flush)) {
        return false;
    }
    std::fill(std::copy_n(&pending_[at_], count, word.begin()), word.end(), 0);
    at_ += count;
    return true;
}

}  // namespace linmimd::cast
