// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/news.h"

#include <fcntl.h>
#include <linux/net_namespace.h>
#include <linux/rtnetlink.h>
#include <poll.h>

#include "host/cgroup.h"
#include "host/sender/aead_sockets.h"
#include "host/sender/bpf_sender.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

// The group of uevents, by which a module's arrival is known.
constexpr int kKernelEvents = 1;

// News comes only from a namespace that has an id in ours. Returns whether it had none.
bool give_id(const std::string& path) {
    const sys::Fd netns(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    sys::Message request(rtgenmsg{AF_UNSPEC});
    request.add(NETNSA_NSID, NETNSA_NSID_NOT_ASSIGNED).add(NETNSA_FD, netns.get());
    try {
        sys::Netlink(NETLINK_ROUTE).ask(RTM_NEWNSID, request, 0);
        return true;
    } catch (const std::system_error&) {
        return false;  // it has one, or has gone
    }
}

}  // namespace

News::News()
    : devices_(NETLINK_ROUTE),
      modules_(NETLINK_KOBJECT_UEVENT),
      mounts_(sys::Fd::open("/proc/self/mounts", O_RDONLY)) {
    for (const int group : {RTNLGRP_LINK, RTNLGRP_TC, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR}) {
        devices_.listen(group);
    }
    modules_.listen(kKernelEvents);
}

void News::forget() {
    wait({});
}

void News::follow(const Record& record) {
    cgroups_.clear();
    for (const auto& [id, job] : record.jobs) {
        if (sys::Fd events = events_if_populated(job.cgroup)) {
            cgroups_[id] = std::move(events);
        } else {
            has_missed_some_ = true;
        }
    }
    shaper_ = Shaper::find();
    if (!record.wanted.bpf && record.footprints.empty() && !shaper_) {
        return;
    }
    // An inode's number may come again, but then a process or a mount has changed too.
    std::map<ino_t, std::string> present = sys::network_namespaces();
    for (const auto& [inode, path] : present) {
        if (namespaces_[inode] != path && give_id(path)) {
            has_missed_some_ = true;
        }
    }
    namespaces_ = std::move(present);
}

bool News::wait(std::chrono::milliseconds most) {
    if (std::exchange(has_missed_some_, false)) {
        return true;
    }
    std::vector<pollfd> watched{
        {modules_.fd(), POLLIN, 0}, {devices_.fd(), POLLIN, 0}, {mounts_.get(), POLLPRI, 0}};
    watched.push_back({shaper_ ? shaper_->bell() : -1, POLLIN, 0});
    for (const auto& [id, events] : cgroups_) {
        watched.push_back({events.get(), POLLPRI, 0});
    }
    const int ready = poll(watched.data(), watched.size(), static_cast<int>(most.count()));
    if (ready <= 0) {
        return false;
    }
    devices_.discard_news();
    modules_.discard_news();
    if (shaper_) {
        shaper_->silence_bell();
    }
    // Or they would stay ready. The next pass opens them again.
    std::erase_if(cgroups_, [event = watched.begin() + 4](const auto&) mutable {
        return event++->revents != 0;
    });
    return ready > 1 || watched[0].revents == 0 ||
           (has_aead_sockets() && sees_whole_host() && BpfSender::hooks_setsockopt());
}

}  // namespace linmimd::host
