// SPDX-License-Identifier: GPL-2.0-or-later
#include "udp/key.h"

#include <fmt/core.h>
#include <sodium.h>

#include "model/input_error.h"
#include "model/text.h"
#include "sys/files.h"

namespace linmimd::udp {
namespace {

constexpr std::size_t kShortestBytes = 16;
constexpr std::size_t kLongestBytes = 1U << 20U;

void start_sodium() {
    if (sodium_init() < 0) {
        throw std::runtime_error("libsodium cannot start");
    }
}

std::string without_encoding(const std::string& bytes) {
    try {
        const TextFile file = decode_text("", bytes);
        const std::string_view text = trim(file.text);
        const auto plain = [](char c) { return c == '\n' || (c >= ' ' && c <= '~'); };
        return std::ranges::all_of(text, plain) ? std::string(text) : bytes;
    } catch (const InputError&) {
        return bytes;
    }
}

}  // namespace

Key Key::read(const std::filesystem::path& path) {
    const std::string name = printable(path.string());
    std::string bytes;
    try {
        bytes = sys::read_file(path, kLongestBytes + 1);
    } catch (const std::system_error& error) {
        throw InputError(fmt::format("{}: {}", name, error.code().message()));
    }
    const std::string secret = without_encoding(bytes);
    // A final line end counts, but padding does not make a secret.
    if (std::min(bytes.size(), secret.size() + 1) < kShortestBytes ||
        bytes.size() > kLongestBytes) {
        throw InputError(name +
                         ": a key has from 16 bytes to 1 MiB; make one with: head -c 32 "
                         "/dev/urandom");
    }
    return from_secret(secret);
}

Key Key::from_secret(std::string_view secret) {
    start_sodium();
    Key key;
    crypto_generichash(key.bytes_.data(), key.bytes_.size(), as_bytes(secret).data(), secret.size(),
                       nullptr, 0);
    return key;
}

Key Key::derive(std::uint64_t first, std::uint64_t second) const {
    std::array<std::uint8_t, 16> input{};
    Writer writer(input);
    writer.put(first);
    writer.put(second);
    Key key;
    crypto_generichash(key.bytes_.data(), key.bytes_.size(), input.data(), input.size(), data(),
                       bytes_.size());
    return key;
}

std::uint64_t random_id() {
    start_sodium();
    std::uint64_t id = 0;
    while (id == 0) {
        randombytes_buf(&id, sizeof(id));
    }
    return id;
}

}  // namespace linmimd::udp
