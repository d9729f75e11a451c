// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/input_error.h"
#include "model/terms.h"
#include "model/text.h"
#include "model/units.h"

namespace linmimd {

// A place in a parsed TOML file. Whatever is wrong with it becomes an InputError that gives the
// file, the line, the key and the cause.
class TomlValue {
public:
    // The top-level table.
    static TomlValue parse(const TextFile& file);

    // Tables
    void allow_keys(std::initializer_list<std::string_view> keys) const;
    [[nodiscard]] std::optional<TomlValue> find(std::string_view key) const;
    [[nodiscard]] TomlValue at(std::string_view key) const;
    // The elements of the array under `key`; none if the key is absent.
    [[nodiscard]] std::vector<TomlValue> list(std::string_view key) const;

    [[nodiscard]] bool is_string() const;
    [[nodiscard]] bool is_list() const;
    [[nodiscard]] std::vector<TomlValue> elements() const;
    [[nodiscard]] std::string string() const;
    [[nodiscard]] bool boolean() const;
    [[nodiscard]] double number() const;
    [[nodiscard]] double fraction() const;
    [[nodiscard]] std::int64_t integer(std::int64_t least, std::int64_t most) const;
    [[nodiscard]] Rate rate() const;
    [[nodiscard]] Seconds time() const;
    [[nodiscard]] double val() const;
    // A table's min, max and weight.
    [[nodiscard]] Terms rate_terms() const;

    [[noreturn]] void fail(std::string_view cause) const;

    // Applies a parser that throws InputError to this string, and says where it failed.
    template <typename Parser>
    [[nodiscard]] auto parsed(Parser parser) const {
        const std::string text = spelling();
        try {
            return parser(text);
        } catch (const InputError& error) {
            fail(error.what());
        }
    }

private:
    struct Document;

    TomlValue(std::shared_ptr<const Document> document, const void* node, std::string key)
        : document_(std::move(document)), node_(node), key_(std::move(key)) {}

    // A string as it is, or a bare number, so that a parser can report its missing unit.
    [[nodiscard]] std::string spelling() const;

    std::shared_ptr<const Document> document_;
    // A toml::node. The library's types stay out of this header, as it is slow to compile.
    const void* node_;
    std::string key_;
};

}  // namespace linmimd
