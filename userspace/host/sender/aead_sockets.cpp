// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/aead_sockets.h"

#include <filesystem>
#include <sstream>

#include "host/kernel_support.h"
#include "sys/process.h"

namespace linmimd::host {

namespace fs = std::filesystem;

bool has_aead_sockets() {
    return fs::exists("/sys/module/algif_aead");
}

bool may_have_aead_sockets() {
    const auto modprobe = sys::find_program("modprobe");
    // A container may not see the host's modules.
    if (has_aead_sockets() || !modprobe ||
        !fs::exists(fs::path("/lib/modules") / kernel_release() / "modules.dep.bin")) {
        return true;
    }
    const sys::Finished steps = sys::run({*modprobe, "--show-depends", "algif_aead"});
    std::istringstream lines(steps.out);
    std::string verb;
    fs::path object;
    for (std::string line; std::getline(lines, line);) {
        std::istringstream(line) >> verb >> object;
    }
    if (verb == "install") {
        return object.filename() != "false" && object.filename() != "true";
    }
    return verb == "insmod" ? fs::exists(object)
                            : steps.err.find("not found in directory") == std::string::npos;
}

}  // namespace linmimd::host
