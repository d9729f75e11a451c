// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/agent.h"

#include <fcntl.h>
#include <malloc.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <ctime>

#include "host/agent/deadlines.h"
#include "host/agent/news.h"
#include "host/agent/presence.h"
#include "host/agent/teams.h"
#include "sys/error.h"
#include "sys/netns.h"

namespace linmimd::host {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr auto kTick = 250ms;
// It races a new container's first connection, so it goes first.
constexpr int kNice = -15;

// Keeps a task to a share of a CPU, beyond an allowance that it can save up.
class Budget {
public:
    Budget(int rest_per_work, Clock::duration least_gap, Clock::duration allowance = {})
        : rest_per_work_(rest_per_work), least_gap_(least_gap), allowance_(allowance) {}

    [[nodiscard]] bool is_rested() const { return Clock::now() >= rested_; }
    void spend(Clock::duration work) {
        const Clock::time_point from =
            allowance_ > 0s ? std::max(rested_, Clock::now() - rest_per_work_ * allowance_)
                            : Clock::now();
        rested_ = from + std::max(rest_per_work_ * work, least_gap_);
    }

private:
    int rest_per_work_;
    Clock::duration least_gap_;
    Clock::duration allowance_;
    Clock::time_point rested_;
};

Clock::duration cpu_time_of(const std::function<void()>& work) {
    const auto now = [] {
        timespec time{};
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
        return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
    };
    const auto before = now();
    work();
    return now() - before;
}

// Each save makes a new file.
std::pair<ino_t, long> version_of_record() {
    struct stat file {};
    stat(kRecordFile, &file);
    return {file.st_ino, file.st_mtim.tv_nsec};
}

// The hours of rules begin and end on the minute.
auto this_minute() {
    return std::chrono::floor<std::chrono::minutes>(wall_now());
}

class Agent {
public:
    Agent(bool stays, char* const* argv) : stays_(stays), argv_(argv), post_(Post(stays)) {}

    void run() {
        if (!post_->is_taken() && stays_) {
            throw std::runtime_error("an agent is running already");
        }
        for (bool has_news = true; post_ && post_->is_taken();) {
            const bool is_told = version_of_record() != seen_;
            const bool is_due = has_timed_rules_ && this_minute() != minute_;
            if (is_told || is_due || (has_news && prompted_.is_rested() && retry_.is_rested()) ||
                unprompted_.is_rested()) {
                const Clock::duration work = cpu_time_of([&] { take_pass(); });
                prompted_.spend(work);
                unprompted_.spend(work);
                has_news = false;
                continue;
            }
            has_news = watch() || has_news;
        }
    }

private:
    // For a tick at most. Returns whether there is news.
    bool watch() {
        try {
            bool has_news = news_.wait(kTick);
            if (polled_.is_rested()) {
                polled_.spend(cpu_time_of([&] { has_news = has_speed_changed() || has_news; }));
            }
            deadlines_.look();
            return has_news;
        } catch (const std::exception& error) {
            syslog(LOG_ERR, "%s", error.what());
            return true;
        }
    }

    void take_pass() {
        minute_ = this_minute();
        seen_ = version_of_record();
        try {
            const sys::Fd lock = Record::lock();
            seen_ = version_of_record();
            Record record = Record::load();
            if (is_relieved(record)) {
                return post_.reset();
            }
            sign(record);
            news_.forget();
            Pass pass(record, {.is_thorough = true});
            pass.run();
            seen_ = version_of_record();
            learn_from(pass);
            // While the record is locked, or a command might count on us.
            if (!stays_ && record.is_empty()) {
                post_.reset();
            }
        } catch (const std::exception& error) {
            syslog(LOG_ERR, "%s", error.what());
        }
        malloc_trim(0);
    }

    bool is_relieved(const Record& record) {
        const bool is_replaced =
            std::exchange(has_signed_, true) && record.build != 0 && record.build != own_build();
        if (is_replaced && stays_) {
            execv(record.program.c_str(), argv_);
            sys::throw_errno("cannot become " + record.program);
        }
        return is_replaced || (!stays_ && Post::has_staying_agent());
    }

    void learn_from(const Pass& pass) {
        for (const std::string& step : pass.steps) {
            syslog(LOG_INFO, "%s", step.c_str());
        }
        for (const auto& [subject, text] : pass.status.faults) {
            if (faults_[subject] != text) {
                syslog(LOG_WARNING, "%s", text.c_str());
            }
        }
        faults_ = pass.status.faults;
        // A step that fails may itself make news.
        if (pass.has_failed_step) {
            retry_.spend({});
        }
        has_timed_rules_ = std::ranges::any_of(
            pass.record.wanted.rules, [](const Rule& rule) { return !rule.schedule.is_always(); });
        speeds_ = pass.speeds;
        news_.follow(pass.record);
        deadlines_.follow(pass.record);
        teams_.follow(pass.record);
    }

    [[nodiscard]] bool has_speed_changed() const {
        bool has_changed = false;
        for (const Pass::Speed& speed : speeds_) {
            unsigned mbps = 0;
            sys::in_namespace_at(speed.netns, [&] { mbps = speed.device.link_speed(); });
            has_changed = has_changed || mbps != speed.mbps;
        }
        return has_changed;
    }

    bool stays_;
    char* const* argv_;
    std::optional<Post> post_;
    bool has_signed_ = false;
    std::pair<ino_t, long> seen_;
    bool has_timed_rules_ = false;
    WallTime minute_;  // of the last pass
    News news_;
    Deadlines deadlines_;
    Teams teams_;
    std::vector<Pass::Speed> speeds_;
    std::map<std::string, std::string> faults_;
    // Any user can make news. Some changes come with none: a program that is detached, a namespace
    // that is neither mounted nor linked to ours, and some speeds.
    Budget prompted_{20, {}, 2s};
    Budget unprompted_{300, 5s};
    Budget polled_{300, 750ms};
    Budget retry_{0, 5s};
};

}  // namespace

void run_agent(bool stays, char* const* argv) {
    std::ignore = Record::lock();  // for its folder, and its error
    prctl(PR_SET_NAME, "linmimd-agent");
    openlog("linmimd", stays && std::getenv("JOURNAL_STREAM") == nullptr ? LOG_PERROR : 0,
            LOG_DAEMON);
    std::signal(SIGPIPE, SIG_IGN);
    setpriority(PRIO_PROCESS, 0, kNice);
    sys::raise_descriptor_limit();
    Agent(stays, argv).run();
}

}  // namespace linmimd::host
