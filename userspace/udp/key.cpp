// SPDX-License-Identifier: GPL-2.0-or-later
#include "udp/key.h"

#include <sodium.h>

#include <stdexcept>

namespace linmimd::udp {
namespace {

void start_sodium() {
    if (sodium_init() < 0) {
        throw std::runtime_error("libsodium cannot start");
    }
}

}  // namespace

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
