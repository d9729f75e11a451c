// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <memory>

#include "udp/packet.h"

struct evp_cipher_ctx_st;

namespace linmimd::cast {

// udp::seal() and udp::unseal() for many large packets under one key. The bytes are the same, but
// OpenSSL makes them two or three times as fast.
class BulkCipher {
public:
    explicit BulkCipher(const udp::Key& key);

    // The body must be in its place in the packet, which it fills but for the envelope.
    void seal(const udp::Header& header, udp::Buffer packet) const;
    [[nodiscard]] std::optional<udp::Bytes> unseal(const udp::Header& header,
                                                   udp::Buffer packet) const;

    static udp::Buffer body_of(udp::Buffer packet) {
        return packet.subspan(udp::kHeaderBytes, packet.size() - udp::kEnvelopeBytes);
    }

private:
    [[nodiscard]] bool run(const udp::Header& header, udp::Buffer packet, bool sealing) const;

    std::unique_ptr<evp_cipher_ctx_st, void (*)(evp_cipher_ctx_st*)> context_;
};

}  // namespace linmimd::cast
