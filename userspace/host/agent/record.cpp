// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/record.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/agent/adopt.h"
#include "model/input_error.h"
#include "model/json.h"
#include "sys/files.h"
#include "sys/sockets.h"

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(linmimd_terms, val, flags, min, max, weight, size, deadline_ms)

namespace linmimd {

void to_json(Json& json, const Terms& terms) {
    json = terms.to_abi();
}

void from_json(const Json& json, Terms& terms) {
    terms = Terms::from_abi(json.get<linmimd_terms>());
}

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Prefix, address, length)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PortRange, least, most)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(User, name, id)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Hours, from, until)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Days, bits)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Schedule, hours, days)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Rule, name, terms, team, table, select, cgroup,
                                                destination, port, local_port, source, user,
                                                schedule)

namespace team {
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(StoreOptions, url, password_file, ca_file)
}

namespace host {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Wanted::Device, name, bits_per_second, round_trip_s,
                                                classic_val)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Wanted::Network, devices, uses_sender, store)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Wanted, bpf, keeps_bpf, evicts_module, has_policy,
                                                rules, zone, networks)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Claim, is_qdisc, is_detached, options)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Footprint, inode, claims, ifbs, algorithm_before,
                                                is_switched)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Binding, program, basis)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(RunJob, name, terms, team, cgroup, binding, pid,
                                                errors)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Record, wanted, footprints, policy, resting_rules,
                                                jobs, build, program)

namespace fs = std::filesystem;

Cookie own_cookie() {
    return sys::get_option<Cookie>(sys::open_socket(AF_INET, SOCK_DGRAM), SOL_SOCKET,
                                   SO_NETNS_COOKIE, "SO_NETNS_COOKIE");
}

std::optional<Cookie> Wanted::store_network() const {
    for (const auto& [cookie, network] : networks) {
        if (!network.store.url.empty()) {
            return cookie;
        }
    }
    return std::nullopt;
}

void Wanted::require_store() const {
    if (!store_network()) {
        throw InputError("a team needs a store; give one with: linmimd enable DEVICE --store URL");
    }
}

sys::Fd Record::lock() {
    if (geteuid() != 0) {
        throw std::runtime_error("cannot change this host: not permitted; run it as root");
    }
    const fs::path folder = kRunFolder;
    create_directories(folder);
    permissions(folder, static_cast<fs::perms>(0755));
    sys::Fd file = sys::Fd::open(folder / "lock", O_RDONLY | O_CREAT, 0600);
    sys::check(TEMP_FAILURE_RETRY(flock(file.get(), LOCK_EX)), "flock");
    return file;
}

Record Record::load() {
    const Json stored =
        fs::exists(kRecordFile) ? Json::parse(sys::read_file(kRecordFile), nullptr, false) : Json();
    Record record;
    if (!stored.is_object()) {
        adopt_sender_and_policy(record);
    } else if (stored.value("version", 0) > kJsonVersion) {
        throw std::runtime_error("this host is in the care of a later linmimd; use that one");
    } else {
        stored.get_to(record);
    }
    adopt_enabled_devices(record);
    return record;
}

void Record::save() const {
    if (is_empty()) {
        fs::remove(kRecordFile);
    } else if (const std::string text = json_document(*this);
               !fs::exists(kRecordFile) || sys::read_file(kRecordFile) != text) {
        sys::replace_file(kRecordFile, text, 0600);
    }
    forget_enabled_files();
}

// The last field stands for a sender that is still being unloaded.
bool Record::is_empty() const {
    return !wanted.bpf && !wanted.has_policy && footprints.empty() && policy.basis == 0 &&
           jobs.empty() && build == 0;
}

Footprint& Record::enter_own_network() {
    struct stat netns {};
    sys::check(stat("/proc/thread-self/ns/net", &netns), "cannot find the network namespace");
    Footprint& footprint = footprints[own_cookie()];
    footprint.inode = netns.st_ino;
    return footprint;
}

}  // namespace host
}  // namespace linmimd
