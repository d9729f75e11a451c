// SPDX-License-Identifier: GPL-2.0-or-later
// Whatever knows where the checkout is. The guest's tests link none of it, so that they are the
// same bytes, and meet the same random numbers, in every checkout.
#include "support/programs.h"
#include "sys/files.h"

namespace linmimd::test {

std::string built(const std::string& program) {
    return BUILD_DIR "/bin/" + program;
}

std::string scenario_path(const std::string& name) {
    return SOURCE_DIR "/vm/scenarios/" + name + ".toml";
}

Scenario shipped_scenario(const std::string& name) {
    return scenario_from(sys::read_file(scenario_path(name)));
}

}  // namespace linmimd::test
