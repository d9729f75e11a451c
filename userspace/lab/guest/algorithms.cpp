// SPDX-License-Identifier: GPL-2.0-or-later
#include "lab/guest/algorithms.h"

#include <fmt/core.h>
#include <linmimd/sockopt.h>

#include "lab/job.h"
#include "marker/egress_hook.h"
#include "model/input_error.h"
#include "model/json.h"
#include "model/text.h"
#include "sys/files.h"
#include "sys/netns.h"
#include "sys/process.h"

namespace linmimd::lab {
namespace {

std::filesystem::path parameter_folder(const std::string& cc) {
    return "/sys/module/tcp_" + cc + "/parameters";
}

// Some parameters can be given only while a module loads, and a built-in one never does.
Parameters set_module(const std::string& cc, const Parameters& wanted) {
    const bool is_present = exists(parameter_folder(cc));
    sys::Argv modprobe{"modprobe", "tcp_" + cc};
    for (const auto& [name, value] : wanted) {
        modprobe.push_back(fmt::format("{}={}", name, value));
    }
    if (!is_present && sys::run(modprobe).status != 0) {
        throw InputError(fmt::format("tcp_{} does not load with {}", cc,
                                     quote(join({modprobe.begin() + 2, modprobe.end()}, " "))));
    }
    const Parameters known = sys::read_settings(parameter_folder(cc));
    for (const auto& [name, value] : wanted) {
        if (!known.contains(name)) {
            throw InputError(fmt::format("tcp_{} has no parameter {}", cc, quote(name)));
        }
        try {
            if (is_present) {
                sys::write_setting(parameter_folder(cc) / name, value + "\n");
            }
        } catch (const std::system_error&) {
            throw InputError(fmt::format("tcp_{} refuses {} for {}; modinfo gives its range", cc,
                                         quote(value), name));
        }
    }
    return sys::read_settings(parameter_folder(cc));
}

Parameters set_bpf(const Parameters& wanted) {
    for (const auto& [name, value] : wanted) {
        const sys::Finished set =
            sys::run({"linmimd", "sender", "set", fmt::format("{}={}", name, value)});
        if (set.status != 0) {
            throw InputError(fmt::format("the BPF sender refuses {} for {}: {}", quote(value), name,
                                         trim(set.err)));
        }
    }
    return Json::parse(sys::run_checked({"linmimd", "sender", "show", "--json"})).at("parameters");
}

}  // namespace

Sender load_sender() {
    const Sender sender = parse_sender(sys::read_file(kSenderFile));
    sys::run_checked(sender == Sender::kBpf ? sys::Argv{"linmimd", "sender", "load", "bpf"}
                                            : sys::Argv{"modprobe", "tcp_linmimd"});
    return sender;
}

void require_hooks(const Network& network) {
    using marker::EgressHook;
    const Scenario& scenario = network.scenario();
    for (Hop hop = 0; hop < scenario.hop_count(); ++hop) {
        const sys::InNamespace inside(Network::netns(scenario.tail(hop)));
        if (!EgressHook(sys::Device::named(Network::device(hop)), EgressHook::Role::kSender)
                 .find()) {
            throw std::runtime_error(
                fmt::format("the BPF sender has no hook on the way from {} to {}",
                            quote(scenario.nodes[scenario.tail(hop)]),
                            quote(scenario.nodes[scenario.head(hop)])));
        }
    }
}

Parameters set_parameters(Sender sender, const Parameters& wanted) {
    Parameters ours;
    std::map<std::string, Parameters> peers;
    for (const auto& [name, value] : wanted) {
        const std::string cc = peer_of(name);
        (cc.empty() ? ours[name] : peers[cc][name.substr(name.find('.') + 1)]) = value;
    }
    Parameters all = sender == Sender::kBpf ? set_bpf(ours) : set_module(LINMIMD_CC_NAME, ours);
    for (const auto& [cc, settings] : peers) {
        const Parameters present = set_module(cc, settings);
        for (const auto& [name, value] : settings) {
            all[fmt::format("{}.{}", cc, name)] = present.at(name);
        }
    }
    return all;
}

}  // namespace linmimd::lab
