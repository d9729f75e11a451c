// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "host/agent/pass.h"

namespace linmimd::host {

// How a command alters the host: it edits the record, and commits that. If it is killed, either the
// record is as it was, or the agent finishes the work.
class Change {
public:
    explicit Change(Pass::Options options = {});

    // Saves the record, with an agent to see to it. A commit begins with this.
    void announce();
    // Returns once the host is as the record wants. After a fault of one of these subjects, it puts
    // back what was wanted before, and throws that fault.
    void commit(const std::vector<std::string>& subjects);
    // For what fails after that.
    void roll_back();
    [[nodiscard]] bool is_dry() const { return options_.is_dry; }

private:
    sys::Fd lock_ = Record::lock();
    Pass::Options options_;

public:
    Record record = Record::load();
    std::vector<std::string> account;
    std::map<std::string, std::string> faults;  // of other subjects

private:
    Wanted before_ = record.wanted;
    bool has_agent_ = false;
};

}  // namespace linmimd::host
