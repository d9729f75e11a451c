// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/set_value.h"

#include <fmt/core.h>
#include <linmimd/sockopt.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <map>
#include <unordered_map>

#include "sys/files.h"
#include "sys/sockets.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

std::runtime_error not_permitted() {
    return std::runtime_error(
        "cannot reach the sockets of another process: not permitted; run it as root");
}

// Processes come and go while we look, so errors here only mean that there is nothing to see.
std::vector<int> numbered_entries(const fs::path& folder) {
    std::vector<int> numbers;
    std::error_code gone;
    for (fs::directory_iterator entry(folder, gone); !gone && entry != fs::directory_iterator();
         entry.increment(gone)) {
        if (const std::string name = entry->path().filename(); std::isdigit(name[0]) != 0) {
            numbers.push_back(std::stoi(name));
        }
    }
    return numbers;
}

std::vector<pid_t> family_of(pid_t ancestor) {
    if (!fs::exists(fmt::format("/proc/{}", ancestor))) {
        throw std::runtime_error(
            fmt::format("there is no process {}; list them with: ps ax", ancestor));
    }
    std::multimap<pid_t, pid_t> children;
    for (const pid_t pid : numbered_entries("/proc")) {
        try {
            // "PID (NAME) STATE PARENT ...", where NAME may hold anything.
            const std::string stat = sys::read_file(fmt::format("/proc/{}/stat", pid));
            children.emplace(std::stoi(stat.substr(stat.rfind(')') + 4)), pid);
        } catch (const std::exception&) {
            continue;
        }
    }
    std::vector<pid_t> family{ancestor};
    for (std::size_t i = 0; i < family.size(); ++i) {
        for (auto [child, end] = children.equal_range(family[i]); child != end; ++child) {
            family.push_back(child->second);
        }
    }
    return family;
}

struct Holder {
    pid_t pid;
    int fd;
    Connection flow;

    // Empty if the process has closed it since.
    [[nodiscard]] sys::Fd borrow() const {
        const sys::Fd process(static_cast<int>(syscall(SYS_pidfd_open, pid, 0)));
        sys::Fd socket(process ? static_cast<int>(syscall(SYS_pidfd_getfd, process.get(), fd, 0))
                               : -1);
        if (!socket && errno == EPERM) {
            throw not_permitted();
        }
        struct stat status {};
        const bool same = fstat(socket.get(), &status) == 0 && S_ISSOCK(status.st_mode) &&
                          status.st_ino == flow.inode;
        return same ? std::move(socket) : sys::Fd();
    }
};

std::vector<Holder> find_holders(const ValueChange& change) {
    std::unordered_map<std::string, Connection> wanted;
    for_each_connection([&](const Connection& flow) {
        if (flow.inode != 0 && change.filter.matches(flow)) {
            wanted.emplace(fmt::format("socket:[{}]", flow.inode), flow);
        }
    });
    std::vector<Holder> holders;
    bool some_hidden = false;
    for (const pid_t pid : change.pid != 0 ? family_of(change.pid) : numbered_entries("/proc")) {
        const fs::path folder = fmt::format("/proc/{}/fd", pid);
        some_hidden = some_hidden || (access(folder.c_str(), R_OK) != 0 && errno == EACCES);
        for (const int fd : numbered_entries(folder)) {
            std::error_code gone;
            if (const auto found =
                    wanted.extract(fs::read_symlink(folder / std::to_string(fd), gone))) {
                holders.push_back({pid, fd, found.mapped()});
            }
        }
    }
    if (some_hidden && !wanted.empty()) {
        throw not_permitted();
    }
    return holders;
}

}  // namespace

ValueOutcome set_value(const ValueChange& change) {
    const __u32 val = val_to_ppm(change.val);
    std::vector<Holder> holders = find_holders(change);
    ValueOutcome outcome;
    outcome.other_algorithm = static_cast<int>(std::erase_if(holders, [&](const Holder& holder) {
        return !holder.flow.is_linmimd && !change.switch_others;
    }));
    // A first pass meets any refusal. It keeps no socket, as there may be more than we may open.
    std::erase_if(holders, [](const Holder& holder) { return !holder.borrow(); });
    for (const Holder& holder : holders) {
        const sys::Fd socket = holder.borrow();
        if (socket && !holder.flow.is_linmimd) {
            setsockopt(socket.get(), IPPROTO_TCP, TCP_CONGESTION, LINMIMD_CC_NAME,
                       sizeof(LINMIMD_CC_NAME));
        }
        if (setsockopt(socket.get(), LINMIMD_SOL, LINMIMD_VAL, &val, sizeof(val)) == 0) {
            ++outcome.changed;
            outcome.capped +=
                sys::get_option<__u32>(socket, LINMIMD_SOL, LINMIMD_VAL, "LINMIMD_VAL") < val ? 1
                                                                                              : 0;
        } else if (socket) {
            ++outcome.other_algorithm;
        }
    }
    return outcome;
}

}  // namespace linmimd::host
