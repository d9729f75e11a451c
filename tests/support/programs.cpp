// SPDX-License-Identifier: GPL-2.0-or-later
#include "support/programs.h"

#include "model/scenario_file.h"

namespace linmimd::test {

Scenario scenario_from(const std::string& toml) {
    return parse_scenario(decode_text("test.toml", toml));
}

}  // namespace linmimd::test
