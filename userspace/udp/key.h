// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>

#include "udp/bytes.h"

namespace linmimd::udp {

class Key {
public:
    // Any secret of 16 bytes or more. One that is a line of text is the same key however the
    // file was saved. Throws InputError.
    static Key read(const std::filesystem::path& path);
    static Key from_secret(std::string_view secret);

    // An independent key for each pair of numbers.
    [[nodiscard]] Key derive(std::uint64_t first, std::uint64_t second) const;
    [[nodiscard]] const std::uint8_t* data() const { return bytes_.data(); }

private:
    std::array<std::uint8_t, 32> bytes_{};
};

// Unpredictable, and never 0.
std::uint64_t random_id();

}  // namespace linmimd::udp
