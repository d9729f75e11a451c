// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/policy.h"

#include <bpf/bpf.h>
#include <fcntl.h>

#include <algorithm>
#include <bit>

#include "host/sender/bpf_sender.h"
#include "host/sender/sender.h"
#include "model/notices.h"
#include "model/units.h"
#include "policy.skel.h"
#include "policy_cgroups.skel.h"
#include "policy_maps.h"
#include "policy_sweep.skel.h"
#include "sys/netlink.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

constexpr const char* kRules = "policy_rules";

// What a flow with only a weight is left with when its rule goes. Its own value, 0, is none.
constexpr double kValAfterWeight = 0.1;

static_assert(sizeof(policy_rule) == 616, "raise POLICY_VERSION");

bool is_readable(const sys::BpfProgram& program) {
    const std::uint32_t version = program.stamp(STAMP_SECTION)[0];
    return version >= POLICY_OLDEST_READ && version <= POLICY_VERSION;
}

bool has_btf() {
    return std::filesystem::exists("/sys/kernel/btf/vmlinux");
}

sys::BpfMap rules_of(const sys::BpfProgram& program) {
    return program.map(kRules, sizeof(policy_rule));
}

std::optional<BpfSender> bpf_sender() {
    return running_sender() == Sender::kBpf ? BpfSender::find() : std::nullopt;
}

__u64 hash_name(const std::string& name) {
    std::array<__u64, POLICY_NAME_WORDS> words{};
    name.copy(reinterpret_cast<char*>(words.data()), sizeof(words) - 1);
    return policy_hash_name(words.data());
}

policy_prefix encode(const Prefix& prefix) {
    return std::bit_cast<policy_prefix>(std::array{prefix.address, prefix.mask()});
}

Prefix decode(const policy_prefix& entry) {
    Prefix prefix{std::bit_cast<IpBytes>(entry.address)};
    for (const __be32 word : entry.mask) {
        prefix.length += std::popcount(word);
    }
    return prefix;
}

policy_rule encode(const Rule& rule) {
    policy_rule entry{};
    entry.val = val_to_ppm(rule.terms.val > 0 ? rule.terms.val : 1);
    entry.terms = rule.terms.to_abi();
    entry.select = static_cast<__u32>(rule.select);
    entry.destination = encode(rule.destination);
    entry.source = encode(rule.source);
    rule.team.copy(entry.team, sizeof(entry.team) - 1);
    entry.uid = rule.user.id;
    rule.user.name.copy(entry.user, sizeof(entry.user) - 1);
    entry.from_minute = rule.schedule.hours.from;
    entry.until_minute = rule.schedule.hours.until;
    entry.days = rule.schedule.days.bits;
    entry.remote = {rule.port.least, rule.port.most};
    entry.local = {rule.local_port.least, rule.local_port.most};
    rule.name.copy(entry.name, sizeof(entry.name) - 1);
    rule.cgroup.copy(entry.cgroup, sizeof(entry.cgroup) - 1);
    if (rule.cgroup.starts_with('/')) {
        for (const std::string& name : split(rule.cgroup.substr(1), '/')) {
            entry.cgroup_hash = policy_mix(entry.cgroup_hash, hash_name(name));
            ++entry.cgroup_level;
        }
    } else if (!rule.cgroup.empty()) {
        entry.cgroup_hash = hash_name(rule.cgroup);
    }
    return entry;
}

Rule decode(const policy_rule& entry) {
    Rule rule{.name = entry.name,
              .terms = Terms::from_abi(entry.terms),
              .team = entry.team,
              .select = entry.select != 0,
              .cgroup = entry.cgroup,
              .destination = decode(entry.destination),
              .port = {entry.remote.least, entry.remote.most},
              .local_port = {entry.local.least, entry.local.most},
              .source = decode(entry.source),
              .user = {entry.user, entry.uid},
              .schedule = {{entry.from_minute, entry.until_minute},
                           {static_cast<std::uint8_t>(entry.days)}},
              .is_resting = entry.is_resting != 0};
    if (rule.terms.is_plain()) {
        rule.terms.val = entry.val / 1e6;
    }
    return rule;
}

}  // namespace

sys::BpfProgram load_rules(const std::vector<Rule>& rules, Whose whose) {
    const bool by_owner = std::ranges::any_of(
        rules, [](const Rule& rule) { return !rule.cgroup.empty() || !rule.user.name.empty(); });
    if (by_owner && !has_btf()) {
        throw std::runtime_error(
            "rules by cgroup, unit or user need a kernel built with CONFIG_DEBUG_INFO_BTF, as "
            "Debian's are");
    }
    sys::BpfObject object(by_owner ? sys::embedded_object<policy_cgroups_bpf>()
                                   : sys::embedded_object<policy_bpf>());
    // The entry after the last stays zero, and ends the list.
    object.resize(kRules, rules.size() + 1);
    const auto sender = bpf_sender();
    if (sender) {
        object.share(SENDER_ANSWERS_MAP, sender->map(SENDER_ANSWERS_MAP));
    }
    object.load();
    const sys::BpfMap map = object.map(kRules);
    for (std::uint32_t i = 0; i < rules.size(); ++i) {
        policy_rule entry = encode(rules[i]);
        entry.rank = !sender                 ? POLICY_ASKED
                     : whose == Whose::kHost ? POLICY_OF_HOST
                                             : POLICY_OF_COMMAND;
        entry.is_resting = static_cast<__u32>(rules[i].is_resting);
        if (whose == Whose::kHost && rules[i].terms.val_in_force() == 0) {
            entry.val = val_to_ppm(kValAfterWeight);
        }
        map.set(i, entry);
    }
    return object.program(POLICY_PROGRAM_NAME);
}

std::uint64_t rules_digest(const std::vector<Rule>& rules) {
    const auto sender = bpf_sender();
    std::uint64_t digest = sender ? sender->map(SENDER_ANSWERS_MAP).id() : 0;
    digest = sys::digest_of(sys::embedded_object<policy_cgroups_bpf>(), digest);
    for (const Rule& rule : rules) {
        const policy_rule entry = encode(rule);
        digest = sys::digest_of(std::as_bytes(std::span(&entry, 1)), digest + rule.table);
    }
    return digest;
}

bool matches(const Rule& rule, const Connection& flow, const std::filesystem::path& cgroup) {
    const auto is_in_cgroup = [&] {
        const auto names = cgroup.relative_path();
        const auto unit = std::ranges::find_if(
            names, [](const auto& name) { return name.extension() != ".slice"; });
        return (cgroup.string() + "/").starts_with(rule.cgroup + "/") ||
               (unit != names.end() && *unit == rule.cgroup);
    };
    return rule.port.contains(flow.remote.port) && rule.local_port.contains(flow.local.port) &&
           (rule.user.name.empty() || rule.user.id == flow.uid) &&
           rule.destination.contains(flow.remote.address) &&
           rule.source.contains(flow.local.address) && (rule.cgroup.empty() || is_in_cgroup());
}

bool can_switch_open_connections() {
    return has_btf();
}

void take_open_connections(const sys::BpfProgram& program) {
    if (!can_switch_open_connections()) {
        return;
    }
    sys::BpfObject object(sys::embedded_object<policy_sweep_bpf>());
    object.share(kRules, rules_of(program));
    const auto sender = bpf_sender();
    if (sender) {
        object.share(SENDER_ANSWERS_MAP, sender->map(SENDER_ANSWERS_MAP));
    }
    try {
        object.load();
    } catch (const std::runtime_error& error) {
        if (sender) {
            throw;
        }
        // The module works on kernels that have no iterators, and so does the rest of its policy.
        return warn(std::string("open connections keep their algorithms: ") + error.what());
    }
    const sys::BpfProgram sweep = object.program("linmimd_sweep");
    sys::in_each_namespace([&] { sweep.iterate(); });
}

void assign_job(const sys::BpfProgram& program, std::uint32_t rule, std::uint32_t job) {
    const sys::BpfMap map = rules_of(program);
    auto entry = map.get<policy_rule>(rule);
    entry.job = job;
    map.set(rule, entry);
}

CgroupPolicy::CgroupPolicy(const std::filesystem::path& cgroup)
    : cgroup_(sys::Fd::open(cgroup, O_RDONLY | O_DIRECTORY)) {}

std::optional<sys::BpfProgram> CgroupPolicy::find() const {
    const auto ids = sys::attached_programs(cgroup_.get(), BPF_CGROUP_SOCK_OPS);
    if (!ids) {
        throw std::runtime_error(
            "this kernel cannot attach BPF to cgroups; use one built with CONFIG_CGROUP_BPF");
    }
    return sys::BpfProgram::find_among(*ids, POLICY_PROGRAM_NAME);
}

void CgroupPolicy::apply(const sys::BpfProgram& program) const {
    const auto present = find();
    const int result = program.attach(cgroup_.get(), BPF_CGROUP_SOCK_OPS, BPF_F_ALLOW_MULTI,
                                      present ? &*present : nullptr);
    if (result == -EPERM) {
        throw std::runtime_error(
            "another sock_ops program holds the cgroup for itself; find it with: bpftool cgroup "
            "tree");
    }
    sys::check_bpf(result, "cannot attach the policy");
}

std::vector<Rule> CgroupPolicy::rules() const {
    std::vector<Rule> rules;
    if (const auto program = find()) {
        if (!is_readable(*program)) {
            throw UnreadablePolicy(
                "the policy in force is from another release of linmimd, and cannot be read; "
                "replace it with: linmimd policy apply FILE");
        }
        const sys::BpfMap map = program->find_map(kRules).value();
        const auto entry_at = [&](std::size_t place) {
            return sys::Payload(map.bytes(place)).as<policy_rule>();
        };
        std::uint32_t job = 0;
        for (auto entry = entry_at(0); entry.val != 0; entry = entry_at(rules.size())) {
            const bool is_new_table = entry.job == 0 || entry.job != job;
            const std::size_t table =
                rules.empty() ? 0 : rules.back().table + (is_new_table ? 1 : 0);
            rules.emplace_back(decode(entry)).table = table;
            job = entry.job;
        }
    }
    return rules;
}

std::uint32_t CgroupPolicy::program_id() const {
    const auto program = find();
    return program ? program->id() : 0;
}

void CgroupPolicy::clear() const {
    if (const auto program = find()) {
        sys::check_bpf(bpf_prog_detach2(program->fd(), cgroup_.get(), BPF_CGROUP_SOCK_OPS),
                       "cannot detach the policy");
    }
}

}  // namespace linmimd::host
