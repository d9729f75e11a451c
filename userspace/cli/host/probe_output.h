// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "probe/path_list.h"
#include "probe/survey.h"

namespace linmimd::cli {

// What `probe run` prints, and its exit status.
class ProbeOutput {
public:
    ProbeOutput(const std::vector<probe::PathSpec>& paths,
                const std::vector<probe::Reading>& readings, const probe::Finding& finding,
                std::optional<Rate> expect)
        : paths_(paths), readings_(readings), finding_(finding), expect_(expect) {}

    // Each once, however many paths it stopped.
    [[nodiscard]] std::vector<std::string> errors() const;
    [[nodiscard]] std::string text() const;
    [[nodiscard]] std::string json() const;
    [[nodiscard]] int exit_status() const;

private:
    [[nodiscard]] std::string_view verdict() const;
    [[nodiscard]] probe::Sample sample(std::size_t path) const;

    const std::vector<probe::PathSpec>& paths_;
    const std::vector<probe::Reading>& readings_;
    const probe::Finding& finding_;
    std::optional<Rate> expect_;
};

}  // namespace linmimd::cli
