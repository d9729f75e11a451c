// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/fd.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>

#include "sys/error.h"

namespace linmimd::sys {

Fd::~Fd() {
    if (fd_ >= 0) {
        ::close(fd_);
    }
}

Fd Fd::open(const std::filesystem::path& path, int flags, mode_t mode) {
    const std::string what = "cannot open " + path.string();
    return Fd(check(::open(path.c_str(), flags | O_CLOEXEC, mode), what));
}

Fd Fd::memory(const char* label) {
    return Fd(check(memfd_create(label, MFD_CLOEXEC), "memfd_create"));
}

Fd Fd::process(pid_t pid) {
    return Fd(static_cast<int>(syscall(SYS_pidfd_open, pid, 0)));
}

std::string Fd::read_some() const {
    std::string bytes(65536, '\0');
    bytes.resize(check(TEMP_FAILURE_RETRY(::read(fd_, bytes.data(), bytes.size())), "read"));
    return bytes;
}

void Fd::write_all(std::string_view bytes) const {
    sys::write_all(fd_, bytes, "");
}

void write_all(int fd, std::string_view bytes, std::string_view name) {
    while (!bytes.empty()) {
        const ssize_t count = TEMP_FAILURE_RETRY(::write(fd, bytes.data(), bytes.size()));
        if (count < 0) {
            const int code = errno;
            throw std::system_error(code, std::generic_category(),
                                    name.empty() ? "write" : "cannot write " + std::string(name));
        }
        bytes.remove_prefix(count);
    }
}

Pipe Pipe::open() {
    std::array<int, 2> ends{};
    check(pipe2(ends.data(), O_CLOEXEC), "pipe2");
    return {Fd(ends[0]), Fd(ends[1])};
}

void raise_descriptor_limit() {
    rlimit limit{};
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

}  // namespace linmimd::sys
