// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/wire/records.h"

#include <xxhash.h>
// This makes the same calls use the widest vectors that the CPU has.
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#endif

#include <new>

#include "model/text.h"

namespace linmimd::cast {

bool is_plain_name(std::string_view name) {
    return !name.empty() && name.size() <= 255 && name != "." && name != ".." &&
           name.find('/') == std::string::npos && name.find('\0') == std::string::npos &&
           !name.starts_with(kDraftPrefix);
}

bool Entry::valid() const {
    const std::vector<std::string> parts = split(names, '\0');
    return kind <= kLink && mode <= 0777 && changed_ns < 1'000'000'000 &&
           parts.size() == (kind == kLink ? 2U : 1U) &&
           std::ranges::all_of(parts,
                               [](const std::string& part) {
                                   return !part.empty() && part.size() <= kLongestPath;
                               }) &&
           std::ranges::all_of(split(parts[0], '/'), is_plain_name);
}

Sum::Sum() : state_(XXH3_createState(), [](XXH3_state_s* state) { XXH3_freeState(state); }) {
    if (!state_) {
        throw std::bad_alloc();
    }
    restart();
}

void Sum::restart() {
    XXH3_128bits_reset(state_.get());
}

void Sum::add(udp::Bytes bytes) {
    XXH3_128bits_update(state_.get(), bytes.data(), bytes.size());
}

Sum::Digest Sum::so_far() const {
    XXH128_canonical_t canonical;
    XXH128_canonicalFromHash(&canonical, XXH3_128bits_digest(state_.get()));
    return std::to_array(canonical.digest);
}

}  // namespace linmimd::cast
