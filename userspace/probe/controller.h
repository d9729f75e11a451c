// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include "probe/path_list.h"
#include "probe/server.h"
#include "probe/survey.h"

namespace linmimd::probe {

// `probe run`: it gives the sources their orders, and passes their answers to a survey.
class Controller {
public:
    using Progress = std::function<void(const Finding&, std::string_view phase)>;

    Controller(sys::EventLoop& loop, udp::Keys keys, const std::vector<PathSpec>& paths,
               Limits limits, std::size_t mtu);

    // Runs the loop until the test is over, or until something else stops it.
    Finding run(const Progress& progress);
    [[nodiscard]] const std::vector<Reading>& readings() const { return readings_; }

private:
    struct Host {
        std::vector<std::uint32_t> paths;
        std::size_t address = 0;  // which of its own is being tried
        std::optional<Source> local;
        // For paths to this host, which take the way that their orders have opened.
        std::optional<Port> port;
        std::optional<Server> receiver;
        std::optional<Client> remote;
    };

    void call(Host& host);
    void hear_failure(Host& host, Failure failure);
    [[nodiscard]] Endpoint destination_of(std::uint32_t path, const Host& host) const;
    void give_orders(Host& host, Mode mode);
    void take(const Host& host, const Status& status);

    void tick(const Progress& progress);

    sys::EventLoop& loop_;
    udp::Keys keys_;
    const std::vector<PathSpec>& paths_;
    std::vector<std::size_t> tried_;  // of each path's destinations
    std::uint16_t mtu_;
    double top_val_ = 0;
    std::vector<Reading> readings_;
    Survey survey_;
    // By the source's addresses, and whether the paths lead here.
    std::map<std::pair<std::vector<sys::Address>, bool>, Host> hosts_;
    Finding finding_;
    Seconds start_;
};

}  // namespace linmimd::probe
