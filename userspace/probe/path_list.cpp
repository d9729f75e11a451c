// SPDX-License-Identifier: GPL-2.0-or-later
#include "probe/path_list.h"

#include <fmt/core.h>

#include <net/if.h>

#include "model/input_error.h"
#include "model/sheet.h"
#include "probe/wire.h"
#include "udp/endpoint.h"

namespace linmimd::probe {

std::vector<sys::Address> PathList::resolve(const std::string& host, std::string& error) {
    const auto [entry, added] = known_.try_emplace(host);
    auto& [address, problem] = entry->second;
    if (added) {
        try {
            address = udp::parse_endpoints(host, kDefaultPort);
            if (!address.front().is_unicast()) {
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
    add(split(text, ','));
}

void PathList::add(const std::vector<std::string>& parts) {
    if (parts.size() < 2 || parts.size() > 3) {
        throw InputError(quote(join(parts, ",")) + " is not SRC,DST or SRC,DST,VAL");
    }
    if (paths_.size() == kMostPaths) {
        throw InputError(fmt::format("more than the limit of {} paths", kMostPaths));
    }
    PathSpec path{std::string(trim(parts[0])), std::string(trim(parts[1]))};
    if (parts.size() == 3) {
        path.val = check_val(parse_number(trim(parts[2])));
    }
    const bool from_here = lower_case(path.src) == "local";
    const bool to_here = lower_case(path.dst) == "local";
    if (from_here && to_here) {
        throw InputError("only one end of a path may be local");
    }
    if (!from_here) {
        path.source = resolve(path.src, path.error);
    }
    std::string dst = path.dst;
    // The interface is the source's, and this host need have none of that name.
    if (const std::size_t sign = dst.find('%'); sign != std::string::npos && !from_here) {
        path.zone = dst.substr(sign + 1, dst.find(']') - sign - 1);
        if (path.zone.find_first_not_of("0123456789") == std::string::npos) {
            path.zone.clear();
        } else if (if_nametoindex(path.zone.c_str()) == 0) {
            dst.erase(sign, path.zone.size() + 1);
        }
    }
    if (!to_here) {
        path.destination = resolve(dst, path.error);
    }
    paths_.push_back(std::move(path));
}

void PathList::add_file(const TextFile& file) {
    const Sheet sheet = Sheet::read(file);
    const auto heading = sheet.find_heading({{"src", "source", "from", "sender"},
                                             {"dst", "destination", "target", "to", "receiver"},
                                             {"val", "value"}});
    sheet.for_each_row(heading, [&](const Sheet::Row& row) {
        std::vector<std::string> parts = heading ? heading->pick(row) : row.cells;
        if (parts.size() == 3) {
            parts[2] = sheet.plain_number(parts[2]);
            parts.resize(parts[2].empty() ? 2 : 3);
        }
        add(parts);
    });
}

}  // namespace linmimd::probe
