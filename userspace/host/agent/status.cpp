// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/agent/status.h"

#include "model/json.h"
#include "model/terms.h"
#include "sys/files.h"

namespace linmimd::host {
namespace {

constexpr const char* kFile = "/run/linmimd/status.json";
constexpr double kRememberedSeconds = 3600;
constexpr std::ptrdiff_t kMostEnded = 64;

}  // namespace

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(EndedJob, id, name, time, sent_bytes,
                                                received_bytes, missed_deadline)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Status, time, faults, ended)

double seconds_since_1970() {
    return Seconds(wall_now().time_since_epoch()).count();
}

Status Status::load() {
    Status status;
    try {
        Json::parse(sys::read_file(kFile)).get_to(status);
    } catch (const std::exception&) {
        return {};  // there has been no pass, or the next one will write it anew
    }
    std::erase_if(status.ended, [now = seconds_since_1970()](const EndedJob& job) {
        return now - job.time > kRememberedSeconds;
    });
    return status;
}

void Status::save() {
    ended.erase(ended.begin(), ended.end() - std::min(std::ssize(ended), kMostEnded));
    if (time == 0 && ended.empty()) {
        std::filesystem::remove(kFile);
    } else {
        sys::replace_file(kFile, json_document(*this), 0644);
    }
}

}  // namespace linmimd::host
