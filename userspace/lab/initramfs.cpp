// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/initramfs.h"

#include <archive.h>
#include <archive_entry.h>
#include <sys/stat.h>

#include <memory>

#include "model/text.h"
#include "sys/files.h"
#include "sys/process.h"

namespace linmimd::lab {

namespace fs = std::filesystem;

void Initramfs::add(const fs::path& path, Entry entry) {
    for (fs::path folder = path.parent_path(); folder != "/"; folder = folder.parent_path()) {
        entries_.try_emplace(folder, Entry{S_IFDIR | 0755});
    }
    entries_[path] = std::move(entry);
}

void Initramfs::add_text(const fs::path& path, std::string text) {
    add(path, {S_IFREG | 0644, std::move(text)});
}

void Initramfs::add_file(const fs::path& path, const fs::path& source) {
    add(path, {S_IFREG | 0755, "", source});
}

void Initramfs::add_link(const fs::path& path, const std::string& target) {
    add(path, {S_IFLNK | 0777, target});
}

void Initramfs::add_program(const fs::path& path, const fs::path& source) {
    add_file(path, source);
    // This is what ldd does, without its slow script. 0 is a dynamic program, and 2 a library.
    constexpr const char* kLoader = "/lib64/ld-linux-x86-64.so.2";
    if (const int kind = sys::run({kLoader, "--verify", fs::absolute(source)}).status;
        kind != 0 && kind != 2) {
        return;
    }
    // Lines are "NAME => PATH (ADDRESS)" or "PATH (ADDRESS)".
    const std::string listing = sys::run({kLoader, "--list", fs::absolute(source)}).out;
    for (const std::string& line : split(listing, '\n')) {
        const std::size_t start = line.find('/');
        const std::size_t end = line.rfind(" (0x");
        if (start < end && end != std::string::npos) {
            const fs::path library = fs::path(line.substr(start, end - start)).lexically_normal();
            add_file(library, library);
        }
    }
}

sys::Fd Initramfs::pack() const {
    sys::Fd file = sys::Fd::memory("initramfs");
    const std::unique_ptr<archive, int (*)(archive*)> cpio(archive_write_new(), archive_write_free);
    const auto check = [&](la_ssize_t result) {
        if (result < 0) {
            throw std::runtime_error(std::string("cannot pack the guest's files: ") +
                                     archive_error_string(cpio.get()));
        }
    };
    check(archive_write_set_format_cpio_newc(cpio.get()));
    check(archive_write_open_fd(cpio.get(), file.get()));
    for (const auto& [path, entry] : entries_) {
        const std::unique_ptr<archive_entry, void (*)(archive_entry*)> header(archive_entry_new(),
                                                                              archive_entry_free);
        const std::string data = entry.source.empty() ? entry.data : sys::read_file(entry.source);
        archive_entry_set_pathname(header.get(), path.relative_path().c_str());
        archive_entry_set_mode(header.get(), entry.mode);
        archive_entry_set_nlink(header.get(), 1);
        archive_entry_set_size(header.get(), std::ssize(data));
        if (S_ISLNK(entry.mode)) {
            archive_entry_set_symlink(header.get(), data.c_str());
        }
        check(archive_write_header(cpio.get(), header.get()));
        if (S_ISREG(entry.mode)) {
            check(archive_write_data(cpio.get(), data.data(), data.size()));
        }
    }
    check(archive_write_close(cpio.get()));
    return file;
}

}  // namespace linmimd::lab
