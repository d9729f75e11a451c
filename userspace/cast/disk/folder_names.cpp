// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/folder_names.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <memory>

#include "sys/error.h"

namespace linmimd::cast {

std::vector<std::string> names_in(int folder) {
    const int fd =
        sys::check(openat(folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC), "cannot be listed");
    const std::unique_ptr<DIR, int (*)(DIR*)> stream(fdopendir(fd), closedir);
    if (!stream) {
        close(fd);
        throw std::bad_alloc();
    }
    std::vector<std::string> names;
    for (;;) {
        errno = 0;
        const dirent* found =
            readdir(stream.get());  // NOLINT(concurrency-mt-unsafe): our own stream
        if (found == nullptr) {
            break;
        }
        if (const std::string_view name = found->d_name; name != "." && name != "..") {
            names.emplace_back(name);
        }
    }
    sys::check(errno != 0 ? -1 : 0, "cannot be listed");
    std::ranges::sort(names);
    return names;
}

}  // namespace linmimd::cast
