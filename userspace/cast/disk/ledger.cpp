// SPDX-License-Identifier: GPL-2.0-or-later
#include "cast/disk/ledger.h"

#include <fmt/core.h>

#include "model/text.h"

namespace linmimd::cast {
namespace {

std::string in_quotes(const std::string& path) {
    return "'" + printable(path) + "'";
}

// As many as a report has room for.
std::string first_few(const std::vector<std::string>& all, std::string_view separator) {
    std::string text = all[0];
    std::size_t named = 1;
    for (; named < all.size() && text.size() + all[named].size() < kLongestMessage / 3; ++named) {
        text.append(separator).append(all[named]);
    }
    return named < all.size()
               ? fmt::format("{}, and {} more that the receiver lists", text, all.size() - named)
               : text;
}

}  // namespace

void Ledger::stored(const std::string& path, bool was_there) {
    has_any_ = true;
    stored_.insert(path);
    events_.stored(path, was_there);
}

void Ledger::kept(const std::string& path) {
    events_.trouble(kept_.emplace_back(in_quotes(path)) + " exists already, and is kept");
}

void Ledger::failed(const std::string& path, const std::string& reason) {
    events_.trouble(failed_.emplace_back(in_quotes(path) + " " + reason));
}

bool Ledger::attempt(const std::string& path, const std::function<void()>& work) {
    try {
        work();
        return true;
    } catch (const std::system_error& error) {
        failed(path, "cannot be stored: " + error.code().message());
        return false;
    }
}

std::string Ledger::summary() const {
    std::vector<std::string> parts;
    if (!failed_.empty()) {
        parts.push_back(first_few(failed_, "; "));
    }
    if (!kept_.empty()) {
        parts.push_back(
            fmt::format("kept what exists already{}: {}",
                        overwrite_ ? " as a folder" : ", which recv --overwrite would replace",
                        first_few(kept_, ", ")));
    }
    return join(parts, "; ");
}

void Ledger::close() const {
    if (const std::string amiss = summary(); !amiss.empty()) {
        has_any_ ? throw PartlyStored(amiss) : throw std::runtime_error(amiss);
    }
}

}  // namespace linmimd::cast
