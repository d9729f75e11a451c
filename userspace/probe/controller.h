// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "probe/path_list.h"
#include "probe/source.h"
#include "probe/survey.h"

namespace linmimd::probe {

// `probe run`: it gives the sources their orders, and passes their answers to a survey.
class Controller {
public:
    using Progress = std::function<void(const Finding&, std::string_view phase)>;

    Controller(sys::EventLoop& loop, const udp::Key& key, const std::vector<PathSpec>& paths,
               Limits limits, std::size_t mtu);

    // Runs the loop until the test is over, or until something else stops it.
    Finding run(const Progress& progress);
    [[nodiscard]] const std::vector<Reading>& readings() const { return readings_; }

private:
    struct Host {
        std::vector<std::uint32_t> paths;
        std::optional<Source> local;
        std::optional<Client> remote;
    };

    void give_orders(Host& host, Mode mode);
    void take(const Host& host, const Status& status);

    void tick(const Progress& progress);

    sys::EventLoop& loop_;
    const std::vector<PathSpec>& paths_;
    std::uint16_t mtu_;
    double top_val_ = 0;
    std::vector<Reading> readings_;
    Survey survey_;
    std::map<std::optional<sys::Address>, Host> hosts_;
    Finding finding_;
    Seconds start_;
};

}  // namespace linmimd::probe
