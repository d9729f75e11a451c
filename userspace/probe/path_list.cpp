// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/path_list.h"

#include <fmt/core.h>

#include "model/input_error.h"
#include "probe/wire.h"
#include "udp/endpoint.h"

namespace linmimd::probe {

sys::Address PathList::resolve(const std::string& host, std::string& error) {
    const auto [entry, added] = known_.try_emplace(host);
    auto& [address, problem] = entry->second;
    if (added) {
        try {
            address = udp::parse_endpoint(host, kDefaultPort);
            if (!address.is_unicast()) {
                throw InputError(quote(host) + " is not the address of one host");
            }
        } catch (const InputError&) {
            throw;
        } catch (const std::runtime_error& failure) {
            problem = failure.what();
        }
    }
    error = problem.empty() ? error : problem;
    return address;
}

void PathList::add(std::string_view text) {
    const std::vector<std::string> parts = split(text, ',');
    if (parts.size() < 2 || parts.size() > 3) {
        throw InputError(quote(text) + " is not SRC,DST or SRC,DST,VAL");
    }
    if (paths_.size() == kMostPaths) {
        throw InputError(fmt::format("more than the limit of {} paths", kMostPaths));
    }
    PathSpec path{std::string(trim(parts[0])), std::string(trim(parts[1]))};
    if (parts.size() == 3) {
        path.val = check_val(parse_number(trim(parts[2])));
    }
    if (lower_case(path.dst) == "local") {
        throw InputError("only SRC may be local; run probe serve here, and give its address");
    }
    if (lower_case(path.src) != "local") {
        path.source = resolve(path.src, path.error);
    }
    path.destination = resolve(path.dst, path.error);
    paths_.push_back(std::move(path));
}

void PathList::add_file(const TextFile& file) {
    int number = 0;
    for (const std::string& line : split(file.text, '\n')) {
        ++number;
        const std::string_view text = trim(std::string_view(line).substr(0, line.find('#')));
        try {
            if (!text.empty()) {
                add(text);
            }
        } catch (const InputError& error) {
            throw InputError(fmt::format("{}:{}: {}", file.name, number, error.what()));
        }
    }
}

}  // namespace linmimd::probe
