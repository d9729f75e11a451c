// SPDX-License-Identifier: GPL-2.0-or-later
#include "udp/key_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zxcvbn.h>

#include <optional>
#include <set>

#include "model/input_error.h"
#include "model/text.h"
#include "sys/error.h"
#include "sys/fd.h"
#include "sys/files.h"

namespace linmimd::udp {
namespace {

constexpr std::size_t kShortestBytes = 16;
constexpr std::size_t kLongestBytes = 1U << 20U;
// One captured packet lets anybody try guesses at the speed of a hash.
constexpr double kLeastBits = 64;

std::optional<std::string> as_trimmed_text(const std::string& bytes) {
    try {
        return std::string(trim(decode_text("", bytes).text));
    } catch (const InputError&) {
        return std::nullopt;
    }
}

bool is_ascii(const std::string& text) {
    return std::ranges::all_of(text, [](char c) { return c == '\n' || (c >= ' ' && c <= '~'); });
}

// The key of text beyond ASCII is that of its bytes. But we can answer to the same text as any
// editor might have saved it.
std::vector<std::string> saved_forms(const std::string& text) {
    std::vector<std::string> forms;
    for (const std::string end : {"\n", "\r\n"}) {
        const std::string lines = join(split(text, '\n'), end);
        for (const std::string& form : {lines, lines + end}) {
            forms.insert(forms.end(), {form, "\ufeff" + form, to_utf16le("\ufeff" + form)});
        }
    }
    return forms;
}

bool is_guessable(const std::string& bytes, const std::optional<std::string>& text) {
    constexpr std::size_t kJudged = 100;
    constexpr std::size_t kFewBytes = 8;
    if (!text || printable(join(split(*text, '\n'), "")) != join(split(*text, '\n'), "")) {
        return std::set(bytes.begin(), bytes.end()).size() < kFewBytes;
    }
    return ZxcvbnMatch(text->substr(0, kJudged).c_str(), nullptr, nullptr) < kLeastBits;
}

}  // namespace

KeyFile KeyFile::read(const std::filesystem::path& path) {
    const std::string name = printable(path.string());
    std::string bytes;
    try {
        bytes = sys::read_file(path, kLongestBytes + 1);
    } catch (const std::system_error& error) {
        throw InputError(fmt::format("{}: {}", name, error.code().message()));
    }
    const std::optional<std::string> text = as_trimmed_text(bytes);
    const std::string secret = text && is_ascii(*text) ? *text : bytes;
    // A final line end counts, but padding does not make a secret.
    if (std::min(bytes.size(), secret.size() + 1) < kShortestBytes ||
        bytes.size() > kLongestBytes) {
        throw InputError(
            name + ": a key has from 16 bytes to 1 MiB; make one with: linmimd-cast keygen FILE");
    }

    KeyFile file{{Key::from_secret(secret)}, {}};
    if (text && !is_ascii(*text)) {
        for (const std::string& form : saved_forms(*text)) {
            file.keys.push_back(Key::from_secret(form));
        }
    }
    if (struct stat status{}; stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode) &&
                              (status.st_mode & (S_IRGRP | S_IROTH)) != 0) {
        file.warnings.push_back(
            fmt::format("others can read the key {}; mend with: chmod 600 FILE", name));
    }
    if (is_guessable(bytes, text)) {
        file.warnings.push_back(fmt::format(
            "the key {} is easy to guess; make a good one with: linmimd-cast keygen FILE", name));
    }
    return file;
}

void KeyFile::make(const std::filesystem::path& path) {
    const sys::Fd file(open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
    if (!file) {
        throw InputError(printable(path.string()) + ": " + std::generic_category().message(errno));
    }
    try {
        // As text, so that it can be pasted.
        file.write_all(fmt::format("{:016x}{:016x}{:016x}{:016x}\n", random_id(), random_id(),
                                   random_id(), random_id()));
        sys::check(fsync(file.get()), "fsync");
    } catch (...) {
        unlink(path.c_str());
        throw;
    }
}

}  // namespace linmimd::udp
