// SPDX-License-Identifier: GPL-2.0-or-later
#include "cli/keys.h"

#include <fmt/core.h>

namespace linmimd::cli {

Option key_option(std::string& path) {
    return {"--key", "FILE", "A secret of 16 bytes or more, the same on every host", into(path),
            Count::kRequired};
}

udp::Keys read_keys(const std::string& path) {
    udp::KeyFile file = udp::KeyFile::read(path);
    for (const std::string& warning : file.warnings) {
        fmt::print(stderr, "warning: {}\n", warning);
    }
    return std::move(file.keys);
}

Command keygen_command() {
    const auto path = std::make_shared<std::string>();
    return {"keygen",
            "Make a random key that only you can read",
            {{"FILE", "", "The new key file", into(*path), Count::kRequired}},
            [path] {
                udp::KeyFile::make(*path);
                return 0;
            }};
}

}  // namespace linmimd::cli
