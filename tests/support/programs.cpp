// SPDX-License-Identifier: GPL-2.0-or-later
#include "support/programs.h"

#include <fcntl.h>

#include <cstdlib>

#include "model/scenario_file.h"
#include "sys/error.h"
#include "sys/fd.h"
#include "sys/files.h"

namespace linmimd::test {

Scratch::Scratch() {
    std::string name = std::filesystem::temp_directory_path() / "linmimd-test.XXXXXX";
    if (mkdtemp(name.data()) == nullptr) {
        sys::throw_errno("mkdtemp");
    }
    folder_ = name;
}

Scratch::~Scratch() {
    std::error_code ignored;
    remove_all(folder_, ignored);
}

std::string Scratch::write(const std::string& name, std::string_view bytes) const {
    sys::Fd::open(path(name), O_WRONLY | O_CREAT | O_TRUNC).write_all(bytes);
    return path(name);
}

std::string built(const std::string& program) {
    return BUILD_DIR "/bin/" + program;
}

std::string scenario_path(const std::string& name) {
    return SOURCE_DIR "/vm/scenarios/" + name + ".toml";
}

Scenario scenario_from(const std::string& toml) {
    return parse_scenario(decode_text("test.toml", toml));
}

Scenario shipped_scenario(const std::string& name) {
    return scenario_from(sys::read_file(scenario_path(name)));
}

}  // namespace linmimd::test
