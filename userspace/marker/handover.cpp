// SPDX-License-Identifier: GPL-2.0-or-later
#include "marker/handover.h"

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <stdexcept>

#include "raem_maps.h"

namespace linmimd::marker {
namespace {

// Release 0.1.0's, which has no stamp to say so.
constexpr raem_layout kUnstamped{.version = 0,
                                 .settings_size = 256,
                                 .config_at = {0, 120},
                                 .config_size = 48,
                                 .active_at = 240,
                                 .made_clsact_at = 244,
                                 .shared_size = 160,
                                 .stats_at = 104,
                                 .stats_size = 56,
                                 .cpu_size = 0,
                                 .cpu_stats_at = 0};

// Lays the `size` bytes at `offset` over the start of `value`, as far as they fit.
template <typename T>
T overlay(T value, const std::vector<std::byte>& bytes, std::size_t offset,
          std::size_t size = sizeof(T)) {
    if (offset + size > bytes.size()) {
        throw std::runtime_error("the running classifier's stamp does not fit its maps");
    }
    std::memcpy(&value, bytes.data() + offset, std::min(size, sizeof(T)));
    return value;
}

raem_layout layout_of(const sys::BpfProgram& classifier) {
    const auto stamp = classifier.find_map(STAMP_SECTION);
    return stamp ? overlay(raem_layout{}, stamp->bytes(0), 0, stamp->value_size()) : kUnstamped;
}

Handover::Age age_of(const raem_layout& layout) {
    using enum Handover::Age;
    if (layout.version > RAEM_VERSION) {
        return kNewer;
    }
    // The whole stamp, so that two builds between releases are told apart as well.
    return std::memcmp(&layout, &raem_present_layout, sizeof(layout)) == 0 ? kPresent : kOlder;
}

// Without the lock, which not every release need have. Each count stands alone.
tc_raem_xstats counts_of(const sys::BpfProgram& classifier, const raem_layout& layout) {
    const auto shared = classifier.map("raem_shared", layout.shared_size).bytes(0);
    auto total = overlay(tc_raem_xstats{}, shared, layout.stats_at, layout.stats_size);
    if (layout.cpu_size == 0) {
        return total;
    }
    for (const auto& cpu : classifier.map("raem_cpu", layout.cpu_size).bytes_of_cpus(0)) {
        const auto part = overlay(tc_raem_xstats{}, cpu, layout.cpu_stats_at, layout.stats_size);
        total.marks += part.marks;
        total.drops += part.drops;
        total.spared += part.spared;
        total.unparsed += part.unparsed;
    }
    return total;
}

}  // namespace

Handover Handover::of(const sys::BpfProgram& classifier) {
    const raem_layout layout = layout_of(classifier);
    const auto settings = classifier.map("raem_settings", layout.settings_size).bytes(0);
    const int slot = overlay(__u32{}, settings, layout.active_at) != 0 ? 1 : 0;
    return {.age = age_of(layout),
            .version = layout.version,
            .config = overlay(raem_default_config(), settings, layout.config_at[slot],
                              layout.config_size),
            .has_classic_val = layout.config_size > offsetof(raem_config, classic_val_ppm),
            .made_clsact = overlay(__u32{}, settings, layout.made_clsact_at) != 0,
            .counts = counts_of(classifier, layout)};
}

}  // namespace linmimd::marker
