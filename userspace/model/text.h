// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace linmimd {

// A file that a user wrote, decoded, with the name to give in messages.
struct TextFile {
    std::string name;
    std::string text;
};

// Turns a file's bytes into UTF-8 with LF line ends. It reads UTF-8, UTF-16 and UTF-32, with or
// without a byte-order mark, and any line ends. Anything else is an InputError.
TextFile decode_text(std::string name, std::string_view bytes);

// The same, but what is not Unicode is read as Windows-1252, and so as Latin-1.
TextFile decode_text_or_western(std::string name, std::string_view bytes);
std::string to_utf16le(std::string_view text);

// Removes white space, no-break spaces included, from both ends.
std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
std::vector<std::string> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& parts, std::string_view separator);

// Escapes control characters and stray bytes, so that the text cannot steer a terminal.
std::string printable(std::string_view text);
// Printable, in double quotes, and escaped as TOML's strings and Prometheus's labels are.
std::string double_quote(std::string_view text);
// Printable, shortened and in quotes, for a message.
std::string quote(std::string_view text);

}  // namespace linmimd
