// SPDX-License-Identifier: GPL-2.0-or-later
#include "model/text.h"

#include <fmt/core.h>
#include <iconv.h>
#include <utf8cpp/utf8.h>

#include <algorithm>
#include <cstdint>
#include <memory>

#include "model/input_error.h"

namespace linmimd {
namespace {

using namespace std::string_view_literals;

// The length of the valid UTF-8 character that starts `text`, or 0.
std::size_t character_length(std::string_view text) {
    if (static_cast<unsigned char>(text[0]) < 0x80) {
        return 1;
    }
    const std::string_view valid = text.substr(0, utf8::find_invalid(text.substr(0, 4)));
    if (valid.empty()) {
        return 0;
    }
    const char* next = valid.data();
    utf8::unchecked::next(next);
    return next - valid.data();
}

InputError bad_encoding(const std::string& name, std::string_view before) {
    return InputError(fmt::format("{}:{}: this is not UTF-8 or UTF-16 text; save the file as UTF-8",
                                  name, std::ranges::count(before, '\n') + 1));
}

// Text in a code page seldom forms a character of UTF-8, so this is UTF-8 that has been damaged.
bool is_mostly_utf8(std::string_view bytes) {
    long lead = 0;
    while (!bytes.empty()) {
        const std::size_t length = character_length(bytes);
        lead += length > 1 ? 1 : length == 0 ? -1 : 0;
        bytes.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return lead >= 0;
}

struct WideEncoding {
    std::size_t width;
    bool big_endian;

    [[nodiscard]] char32_t take(std::string_view& bytes) const {
        char32_t unit = 0;
        for (std::size_t i = 0; i < width; ++i) {
            unit = unit << 8U | static_cast<unsigned char>(bytes[big_endian ? i : width - 1 - i]);
        }
        bytes.remove_prefix(width);
        return unit;
    }

    // Every format read here starts with an ASCII character, if not with the mark.
    [[nodiscard]] bool fits(std::string_view bytes) const {
        if (bytes.size() < width) {
            return false;
        }
        const char32_t first = take(bytes);
        return first == 0xfeff || (first > 0 && first < 0x80);
    }

    [[nodiscard]] std::string to_utf8(const std::string& name, std::string_view bytes) const {
        std::string text;
        while (bytes.size() >= width) {
            char32_t code = take(bytes);
            if (width == 2 && code >> 10U == 0x36 && bytes.size() >= width) {
                const char32_t low = take(bytes);
                code =
                    low >> 10U == 0x37 ? 0x10000 + ((code & 0x3ffU) << 10U) + (low & 0x3ffU) : code;
            }
            try {
                utf8::append(code, text);
            } catch (const utf8::invalid_code_point&) {
                throw bad_encoding(name, text);
            }
        }
        if (!bytes.empty()) {
            throw bad_encoding(name, text);
        }
        return text;
    }
};

}  // namespace

TextFile decode_text(std::string name, std::string_view bytes) {
    std::string converted;
    for (const WideEncoding encoding : {WideEncoding{4, false}, {4, true}, {2, false}, {2, true}}) {
        if (encoding.fits(bytes)) {
            converted = encoding.to_utf8(name, bytes);
            bytes = converted;
            break;
        }
    }
    while (bytes.starts_with("\ufeff")) {
        bytes.remove_prefix("\ufeff"sv.size());
    }
    std::string text;
    text.reserve(bytes.size());
    while (!bytes.empty()) {
        const std::size_t length = character_length(bytes);
        if (length == 0 || bytes[0] == '\0') {
            throw bad_encoding(name, text);
        }
        if (bytes[0] != '\r') {
            text.append(bytes, 0, length);
        } else if (!bytes.starts_with("\r\n")) {
            text += '\n';
        }
        bytes.remove_prefix(length);
    }
    return {std::move(name), std::move(text)};
}

TextFile decode_text_or_western(std::string name, std::string_view bytes) {
    try {
        return decode_text(name, bytes);
    } catch (const InputError&) {
        if (bytes.find('\0') != std::string_view::npos || bytes.starts_with("\ufeff") ||
            is_mostly_utf8(bytes)) {
            throw;
        }
    }
    // Windows-1252 is Latin-1 with letters in place of its rarely used controls.
    const std::unique_ptr<void, int (*)(iconv_t)> western(iconv_open("UTF-8", "WINDOWS-1252"),
                                                          iconv_close);
    std::string from(bytes);
    std::string text(3 * from.size(), '\0');
    char* in = from.data();
    char* out = text.data();
    std::size_t in_left = from.size();
    std::size_t out_left = text.size();
    if (iconv(western.get(), &in, &in_left, &out, &out_left) != 0) {
        throw bad_encoding(name, bytes.substr(0, bytes.size() - in_left));
    }
    text.resize(text.size() - out_left);
    return decode_text(std::move(name), text);
}

std::string to_utf16le(std::string_view text) {
    std::string bytes;
    for (const char16_t unit : utf8::utf8to16(text)) {
        bytes += {static_cast<char>(unit), static_cast<char>(unit >> 8U)};
    }
    return bytes;
}

std::string_view trim(std::string_view text) {
    for (std::size_t before = text.size() + 1; text.size() < before;) {
        before = text.size();
        for (const auto space : {" "sv, "\t"sv, "\n"sv, "\r"sv, "\u00a0"sv, "\u202f"sv}) {
            text.remove_prefix(text.starts_with(space) ? space.size() : 0);
            text.remove_suffix(text.ends_with(space) ? space.size() : 0);
        }
    }
    return text;
}

std::string lower_case(std::string_view text) {
    std::string lower(text);
    for (char& c : lower) {
        c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    }
    return lower;
}

std::vector<std::string> split(std::string_view text, char separator) {
    std::vector<std::string> parts;
    for (;;) {
        const std::size_t end = text.find(separator);
        parts.emplace_back(text.substr(0, end));
        if (end == std::string_view::npos) {
            return parts;
        }
        text.remove_prefix(end + 1);
    }
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
    std::string joined;
    for (const auto& part : parts) {
        joined.append(&part == parts.data() ? "" : separator).append(part);
    }
    return joined;
}

std::string printable(std::string_view text) {
    std::string shown;
    while (!text.empty()) {
        const auto first = static_cast<unsigned char>(text[0]);
        const std::size_t length = character_length(text);
        const bool c1_control = length == 2 && text.substr(0, 2) < "\u00a0";
        if (length == 0 || first < 0x20 || first == 0x7f || c1_control) {
            shown += fmt::format("\\x{:02x}", first);
            text.remove_prefix(1);
        } else {
            shown.append(text, 0, length);
            text.remove_prefix(length);
        }
    }
    return shown;
}

std::string double_quote(std::string_view text) {
    std::string quoted = "\"";
    for (const char c : printable(text)) {
        quoted += c == '\\' || c == '"' ? std::string{'\\', c} : std::string{c};
    }
    return quoted + '"';
}

std::string quote(std::string_view text) {
    constexpr std::size_t kLongest = 80;
    return "'" + printable(text.substr(0, kLongest)) + (text.size() > kLongest ? "...'" : "'");
}

}  // namespace linmimd
