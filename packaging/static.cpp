// SPDX-License-Identifier: GPL-2.0-or-later
// What the self-contained binary needs beyond the usual one. Debian has fmt and toml++ only as
// shared libraries, but their headers hold all of their code.
#include <fmt/format-inl.h>
#include <nss.h>
#include <toml++/toml.h>

namespace fmt::detail {

// What format.h leaves to the library.
template locale_ref::locale_ref(const std::locale&);
template std::locale locale_ref::get<std::locale>() const;
template char decimal_point_impl(locale_ref);
template thousands_sep_result<char> thousands_sep_impl(locale_ref);
template void buffer<char>::append(const char*, const char*);
template void vformat_to(buffer<char>&, string_view, format_args, locale_ref);
template dragonbox::decimal_fp<float> dragonbox::to_decimal(float) noexcept;
template dragonbox::decimal_fp<double> dragonbox::to_decimal(double) noexcept;

}  // namespace fmt::detail

namespace {

// Any other source of names is a plugin for the host's own C library, which would crash in ours.
[[gnu::constructor]] void use_built_in_name_services() {
    __nss_configure_lookup("hosts", "files dns");
    for (const char* database : {"passwd", "group", "initgroups"}) {
        __nss_configure_lookup(database, "files");
    }
}

}  // namespace
