// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/receive/claimant.h"

namespace linmimd::cast {
namespace {

constexpr std::size_t kMostUnheard = 32 * Claims::kMost;

}  // namespace

void Claimant::step(Bond& bond, WriterThread& output, Seconds now, Seconds patience) {
    if (done_) {
        return;
    }
    bool again = now - news_at_ > patience;
    if (!claims_ && (claims_ = output.take_claims())) {
        again = true;
    }
    if (again) {
        news_at_ = now;
        sent_ = heard_;
    }
    if (!claims_) {
        if (again && output.looked() != looked_) {
            looked_ = output.looked();
            bond.send(kClaims, Claims{.first = looked_});
        }
        return;
    }
    // Even no claims take a packet.
    for (; again || sent_ < std::min(claims_->size(), heard_ + kMostUnheard); again = false) {
        const auto part =
            std::span(*claims_).subspan(sent_, std::min(Claims::kMost, claims_->size() - sent_));
        bond.send(kClaims, Claims{static_cast<std::uint32_t>(claims_->size()),
                                  static_cast<std::uint32_t>(sent_),
                                  {part.begin(), part.end()}});
        sent_ += part.size();
    }
}

void Claimant::hear(const ClaimsHeard& heard, Seconds now) {
    if (claims_ && heard.count <= claims_->size()) {
        news_at_ = heard.count > heard_ ? now : news_at_;
        heard_ = std::max<std::size_t>(heard_, heard.count);
        sent_ = std::max(sent_, heard_);
        done_ = heard_ == claims_->size();
    }
}

}  // namespace linmimd::cast
