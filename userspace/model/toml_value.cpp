// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/toml_value.h"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>

namespace linmimd {
namespace {

constexpr int kDeepest = 16;

const toml::node& node_of(const void* node) {
    return *static_cast<const toml::node*>(node);
}

// The length of the string or comment that starts `text`; 1 for any other character.
std::size_t token_length(std::string_view text) {
    const char first = text[0];
    if (first == '#') {
        return std::min(text.find('\n'), text.size());
    }
    if (first != '"' && first != '\'') {
        return 1;
    }
    const bool triple = text.starts_with(std::string(3, first));
    const std::string_view mark = text.substr(0, triple ? 3 : 1);
    for (std::size_t i = mark.size(); i < text.size(); ++i) {
        if (text.substr(i).starts_with(mark)) {
            // A multi-line string may end in quotes of its own.
            return triple ? std::min(text.find_first_not_of(first, i), text.size()) : i + 1;
        }
        i += first == '"' && text[i] == '\\' ? 1 : 0;
    }
    return text.size();
}

// The parser recurses once for each part of a dotted key, without a limit of its own.
void check_nesting(const TextFile& file) {
    const std::string_view text = file.text;
    int brackets = 0;
    int dots = 0;
    for (std::size_t i = 0; i < text.size(); i += token_length(text.substr(i))) {
        const char c = text[i];
        brackets += static_cast<int>(c == '[' || c == '{') - static_cast<int>(c == ']' || c == '}');
        dots = c == '\n' || c == ',' || c == '=' ? 0 : dots + static_cast<int>(c == '.');
        if (brackets > kDeepest || dots > kDeepest) {
            throw InputError(fmt::format("{}:{}: nested more than {} levels deep", file.name,
                                         std::ranges::count(text.substr(0, i), '\n') + 1,
                                         kDeepest));
        }
    }
}

}  // namespace

struct TomlValue::Document {
    std::string name;
    toml::table root;
};

TomlValue TomlValue::parse(const TextFile& file) {
    check_nesting(file);
    try {
        const auto document = std::make_shared<const Document>(
            Document{file.name, toml::parse(std::string_view(file.text))});
        return {document, static_cast<const toml::node*>(&document->root), ""};
    } catch (const toml::parse_error& error) {
        throw InputError(fmt::format("{}:{}: {}", file.name, error.source().begin.line,
                                     printable(error.description())));
    }
}

void TomlValue::fail(std::string_view cause) const {
    throw InputError(fmt::format("{}:{}: {}{}{}", document_->name,
                                 std::max<unsigned>(node_of(node_).source().begin.line, 1), key_,
                                 key_.empty() ? "" : ": ", cause));
}

void TomlValue::allow_keys(std::initializer_list<std::string_view> keys) const {
    const auto* table = node_of(node_).as_table();
    if (table == nullptr) {
        fail("must be a table");
    }
    for (const auto& [key, node] : *table) {
        if (std::ranges::find(keys, key.str()) == keys.end()) {
            TomlValue(document_, &node, key_)
                .fail(fmt::format("unknown key {}; the keys are {}", quote(key.str()),
                                  join({keys.begin(), keys.end()}, ", ")));
        }
    }
}

std::optional<TomlValue> TomlValue::find(std::string_view key) const {
    const auto* table = node_of(node_).as_table();
    if (const toml::node* node = table != nullptr ? table->get(key) : nullptr) {
        return TomlValue(document_, node, std::string(key));
    }
    return std::nullopt;
}

TomlValue TomlValue::at(std::string_view key) const {
    if (auto value = find(key)) {
        return *value;
    }
    fail(fmt::format("the key {} is missing", quote(key)));
}

std::vector<TomlValue> TomlValue::list(std::string_view key) const {
    const auto value = find(key);
    return value ? value->elements() : std::vector<TomlValue>();
}

bool TomlValue::is_string() const {
    return node_of(node_).is_string();
}

bool TomlValue::is_list() const {
    return node_of(node_).is_array();
}

std::vector<TomlValue> TomlValue::elements() const {
    const auto* array = node_of(node_).as_array();
    if (array == nullptr) {
        fail(node_of(node_).is_table() ? fmt::format("must be a list; write [[{}]]", key_)
                                       : "must be a list in [ ]");
    }
    std::vector<TomlValue> values;
    values.reserve(array->size());
    for (const toml::node& node : *array) {
        values.push_back({document_, &node, key_});
    }
    return values;
}

std::string TomlValue::string() const {
    if (!is_string()) {
        fail("must be text in quotes");
    }
    return node_of(node_).as_string()->get();
}

std::string TomlValue::spelling() const {
    return node_of(node_).is_number() ? fmt::format("{}", number()) : string();
}

bool TomlValue::boolean() const {
    if (!node_of(node_).is_boolean()) {
        fail("must be true or false");
    }
    return node_of(node_).as_boolean()->get();
}

double TomlValue::number() const {
    const auto number = node_of(node_).value<double>();
    if (!number || !std::isfinite(*number)) {
        fail("must be a number, without quotes");
    }
    return *number;
}

double TomlValue::fraction() const {
    const double value = number();
    if (value < 0 || value >= 1) {
        fail(fmt::format("{} is out of range; it is a fraction in [0, 1)", value));
    }
    return value;
}

std::int64_t TomlValue::integer(std::int64_t least, std::int64_t most) const {
    const auto value =
        node_of(node_).is_number() ? node_of(node_).value<std::int64_t>() : std::nullopt;
    if (!value || *value < least || *value > most) {
        fail(fmt::format("must be a whole number from {} to {}", least, most));
    }
    return *value;
}

Rate TomlValue::rate() const {
    return parsed(parse_rate);
}

Seconds TomlValue::time() const {
    return parsed(parse_time);
}

Terms TomlValue::rate_terms() const {
    const auto rate_at = [&](const char* key) { return find(key) ? at(key).rate() : Rate{}; };
    const Terms terms{.min = rate_at("min"), .max = rate_at("max"), .weight = rate_at("weight")};
    if (terms.max > Rate{} && terms.max < terms.min) {
        at("max").fail("must be at least min");
    }
    return terms;
}

double TomlValue::val() const {
    return parsed([value = number()](const std::string&) { return check_val(value); });
}

}  // namespace linmimd
