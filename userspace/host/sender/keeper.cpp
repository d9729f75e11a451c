// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/keeper.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/net_namespace.h>
#include <linux/rtnetlink.h>
#include <poll.h>
#include <sched.h>
#include <sys/inotify.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/timex.h>
#include <syslog.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <thread>

#include "host/sender/aead_sockets.h"
#include "host/sender/devices.h"
#include "host/sender/parameters.h"
#include "sys/afterwards.h"
#include "sys/error.h"
#include "sys/netlink.h"
#include "sys/netns.h"
#include "sys/process.h"

namespace linmimd::host {
namespace {

using Clock = std::chrono::steady_clock;

// A namespace that is neither mounted nor linked to ours comes with no news.
constexpr int kLookEveryMs = 5000;
// It races a new container's first connection, so it goes first. But anyone can make it work, so
// beyond an allowance it takes a twentieth of a CPU.
constexpr int kNice = -15;
constexpr int kRestPerWork = 20;
constexpr std::chrono::seconds kAllowance(2);
// The group of uevents, by which a module's arrival is known.
constexpr int kKernelEvents = 1;

// A keeper holds the byte of its own number, so that a successor need not wait for it.
struct flock byte_of(std::uint32_t keeper) {
    return {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = keeper, .l_len = 1, .l_pid = 0};
}

sys::Fd open_keeper_lock() {
    return sys::Fd::open("/run/linmimd-keeper.lock", O_RDWR | O_CREAT, 0600);
}

// News comes only from a namespace that has an id in ours.
void give_id(const std::string& path) {
    const sys::Fd netns(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
    struct Attribute {
        nlattr header;
        int value;
    };
    const struct {
        int family;
        Attribute id, descriptor;
    } request{AF_UNSPEC,
              {{sizeof(Attribute), NETNSA_NSID}, NETNSA_NSID_NOT_ASSIGNED},
              {{sizeof(Attribute), NETNSA_FD}, netns.get()}};
    try {
        sys::Netlink(NETLINK_ROUTE).ask(RTM_NEWNSID, request);
    } catch (const std::system_error&) {
        return;  // it has one, or has gone
    }
}

class Keeper {
public:
    explicit Keeper(std::uint32_t number) : number_(number) {
        news_.listen(RTNLGRP_LINK);
        news_.listen(RTNLGRP_TC);
        modules_.listen(kKernelEvents);
        inotify_add_watch(parameters_.get(), kBpfParameters, IN_MOVED_TO | IN_DELETE_SELF);
    }

    // Returns whether it is still wanted.
    bool work() {
        const sys::Fd lock = BpfSender::lock();
        const auto sender = BpfSender::find();
        if (!sender || sender->config().keeper != number_) {
            return false;
        }
        if (has_aead_sockets()) {
            BpfSender::unhook_setsockopt();
        }
        if (sender_config config = sender->config(); config.tai_offset_ns != tai_offset_ns()) {
            config.tai_offset_ns = tai_offset_ns();
            sender->save(config);
        }
        // An inode's number may come again, but then a process or a mount has changed too.
        std::map<ino_t, std::string> present = sys::network_namespaces();
        if (present != known_ || is_due_) {
            for (const auto& [inode, path] : present) {
                give_id(path);
            }
            cover_all_devices(*sender);
        }
        known_ = std::move(present);
        is_due_ = false;
        return true;
    }

    void wait() {
        std::array<pollfd, 4> watched{{{news_.fd(), POLLIN, 0},
                                       {mounts_.get(), POLLPRI, 0},
                                       {parameters_.get(), POLLIN, 0},
                                       {modules_.fd(), POLLIN, 0}}};
        while (!is_due_ && poll(watched.data(), watched.size(), kLookEveryMs) > 0) {
            is_due_ = watched[1].revents != 0 ||
                      std::ranges::any_of(news_.take_news(), [](std::uint16_t type) {
                          return type == RTM_NEWLINK || type == RTM_DELQDISC ||
                                 type == RTM_DELTFILTER || type == NLMSG_OVERRUN;
                      });
            if (watched[2].revents != 0) {
                std::ignore = parameters_.read_some();
                return;
            }
            if (watched[3].revents != 0) {
                modules_.take_news();
                if (has_aead_sockets() && BpfSender::hooks_setsockopt()) {
                    return;
                }
            }
        }
    }

private:
    std::uint32_t number_;
    sys::Netlink news_{NETLINK_ROUTE};
    sys::Netlink modules_{NETLINK_KOBJECT_UEVENT};
    sys::Fd mounts_ = sys::Fd::open("/proc/self/mounts", O_RDONLY);
    sys::Fd parameters_{sys::check(inotify_init1(IN_CLOEXEC), "inotify")};
    std::map<ino_t, std::string> known_;
    bool is_due_ = true;
};

// Or it would keep its starter's namespaces alive, and miss the host's mounts.
void join_first_process() {
    for (const char* kind : {"net", "mnt"}) {
        const sys::Fd first(open(fmt::format("/proc/1/ns/{}", kind).c_str(), O_RDONLY | O_CLOEXEC));
        std::ignore = setns(first.get(), 0);
    }
}

}  // namespace

std::uint64_t tai_offset_ns() {
    timex clock{};
    return adjtimex(&clock) < 0 ? 0 : clock.tai * 1'000'000'000ULL;
}

bool is_sender_kept() {
    const auto sender = BpfSender::find();
    struct flock byte = byte_of(sender ? sender->config().keeper : 0);
    sys::check(fcntl(open_keeper_lock().get(), F_OFD_GETLK, &byte), "fcntl");
    return byte.l_type != F_UNLCK;
}

void start_keeper() {
    if (is_sender_kept()) {
        return;
    }
    // As a child it would end with the service or the login that started it.
    if (std::filesystem::exists("/run/systemd/system") && sys::find_program("systemd-run") &&
        sys::run({"systemd-run", "--quiet", "--no-block", "--collect",
                  fmt::format("--unit=linmimd-keeper-{}", getpid()),
                  "--description=Covers new interfaces for linmimd's BPF sender",
                  "--property=DefaultDependencies=no", "--property=Restart=on-failure",
                  std::filesystem::read_symlink("/proc/self/exe"), "sender", "keep"})
                .status == 0) {
        return;
    }
    sys::in_background("linmimd-keeper", [] {
        join_first_process();
        keep_sender();
    });
}

void keep_sender() {
    const std::uint32_t number = [] {
        const sys::Fd lock = BpfSender::lock();
        const auto sender = BpfSender::find();
        return sender ? sender->config().keeper : 0;
    }();
    const sys::Fd lock = open_keeper_lock();
    if (const struct flock byte = byte_of(number); fcntl(lock.get(), F_OFD_SETLK, &byte) != 0) {
        return;
    }
    setpriority(PRIO_PROCESS, 0, kNice);
    Keeper keeper(number);
    for (Clock::time_point rested;; keeper.wait()) {
        const std::clock_t before = std::clock();
        try {
            if (!keeper.work()) {
                return;
            }
        } catch (const std::runtime_error& error) {
            syslog(LOG_WARNING, "%s", error.what());
            std::this_thread::sleep_for(std::chrono::milliseconds(kLookEveryMs));
        }
        rested = std::max(rested, Clock::now() - kRestPerWork * kAllowance) +
                 kRestPerWork * std::chrono::microseconds(std::clock() - before);
        std::this_thread::sleep_until(rested);
    }
}

}  // namespace linmimd::host
