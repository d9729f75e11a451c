// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

namespace linmimd::sys {

// The one owner of a file descriptor. Every factory sets close-on-exec.
class Fd {
public:
    Fd() = default;
    explicit Fd(int fd) : fd_(fd) {}
    Fd(Fd&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
    Fd& operator=(Fd&& other) noexcept {
        std::swap(fd_, other.fd_);
        return *this;
    }
    Fd(const Fd&) = delete;
    Fd& operator=(const Fd&) = delete;
    ~Fd();

    static Fd open(const std::filesystem::path& path, int flags, mode_t mode = 0666);
    // A file without a name, which vanishes however the program ends.
    static Fd memory(const char* label);
    // A pidfd. It is empty, with errno set, if there is no such process.
    static Fd process(pid_t pid);

    [[nodiscard]] int get() const { return fd_; }
    explicit operator bool() const { return fd_ >= 0; }

    // Waits for some bytes. An empty result is the end of the file.
    [[nodiscard]] std::string read_some() const;
    void write_all(std::string_view bytes) const;

private:
    int fd_ = -1;
};

// To a descriptor that something else owns. An error says "cannot write" and then `name`.
void write_all(int fd, std::string_view bytes, std::string_view name);

// Lets this process open as many descriptors as its hard limit allows.
void raise_descriptor_limit();

struct Pipe {
    Fd read;
    Fd write;

    static Pipe open();
};

}  // namespace linmimd::sys
