// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/change.h"

#include <utility>

#include "host/agent/presence.h"

namespace linmimd::host {

Change::Change(Pass::Options options) : options_(options) {}

void Change::announce() {
    if (is_dry()) {
        return;
    }
    // First, so that there is never a record with nobody to finish it.
    if ((!record.is_empty() || before_.bpf) && !std::exchange(has_agent_, true)) {
        start_agent();
    }
    sign(record);
    record.save();
}

void Change::commit(const std::vector<std::string>& subjects) {
    announce();
    Pass pass(record, options_);
    pass.run();
    account.insert(account.end(), pass.account.begin(), pass.account.end());
    faults = pass.status.faults;
    for (const std::string& subject : subjects) {
        if (pass.faults.contains(subject)) {
            roll_back();
            std::rethrow_exception(pass.faults.at(subject));
        }
    }
}

void Change::roll_back() {
    if (!is_dry()) {
        record.wanted = before_;
        announce();
        Pass(record, {}).run();
    }
}

}  // namespace linmimd::host
