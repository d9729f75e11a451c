// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/wire/bulk_cipher.h"

#include <openssl/evp.h>

#include <stdexcept>

namespace linmimd::cast {

BulkCipher::BulkCipher(const udp::Key& key) : context_(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free) {
    if (!context_ || EVP_CipherInit_ex(context_.get(), EVP_chacha20_poly1305(), nullptr, key.data(),
                                       nullptr, 1) != 1) {
        throw std::runtime_error("OpenSSL does not offer ChaCha20-Poly1305 here");
    }
}

bool BulkCipher::run(const udp::Header& header, udp::Buffer packet, bool sealing) const {
    EVP_CIPHER_CTX* context = context_.get();
    const udp::Buffer body = body_of(packet);
    std::uint8_t* tag = packet.last(udp::kTagBytes).data();
    int done = 0;
    return EVP_CipherInit_ex(context, nullptr, nullptr, nullptr, udp::nonce_of(header).data(),
                             sealing ? 1 : 0) == 1 &&
           (sealing ||
            EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, udp::kTagBytes, tag) == 1) &&
           EVP_CipherUpdate(context, nullptr, &done, packet.data(), udp::kHeaderBytes) == 1 &&
           EVP_CipherUpdate(context, body.data(), &done, body.data(),
                            static_cast<int>(body.size())) == 1 &&
           EVP_CipherFinal_ex(context, tag, &done) == 1 &&
           (!sealing ||
            EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, udp::kTagBytes, tag) == 1);
}

void BulkCipher::seal(const udp::Header& header, udp::Buffer packet) const {
    udp::write_header(header, packet);
    if (!run(header, packet, true)) {
        throw std::runtime_error("OpenSSL failed to encrypt");
    }
}

std::optional<udp::Bytes> BulkCipher::unseal(const udp::Header& header, udp::Buffer packet) const {
    if (packet.size() < udp::kEnvelopeBytes || header.version != udp::kWireVersion ||
        !run(header, packet, false)) {
        return std::nullopt;
    }
    return body_of(packet);
}

}  // namespace linmimd::cast
