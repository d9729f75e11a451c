// SPDX-License-Identifier: GPL-2.0-or-later
#include "host/sender/parameters.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <iterator>
#include <sstream>

#include "host/sender/bpf_sender.h"
#include "host/sender/sender.h"
#include "model/input_error.h"
#include "model/notices.h"
#include "model/text.h"
#include "sys/files.h"

namespace linmimd::host {
namespace {

namespace fs = std::filesystem;

// Files in modprobe.d may still name it. The kernel, too, only warns of that.
constexpr const char* kRemoved = "sparse_marks";

unsigned parse_number(const std::string& name, const std::string& text, unsigned least,
                      unsigned most, bool may_be_auto) {
    if (may_be_auto && text == "auto") {
        return MIMD_AUTO;
    }
    unsigned number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc() || end != text.data() + text.size() || number < least ||
        number > most) {
        throw InputError(fmt::format("{} must be a whole number from {} to {}{}, and not {}", name,
                                     least, most, may_be_auto ? " or auto" : "", quote(text)));
    }
    return number;
}

bool parse_switch(const std::string& name, const std::string& text) {
    const std::string word = lower_case(text);
    if (word != "y" && word != "1" && word != "on" && word != "n" && word != "0" && word != "off") {
        throw InputError(fmt::format("{} must be Y or N, and not {}", name, quote(text)));
    }
    return word == "y" || word == "1" || word == "on";
}

std::map<std::string, std::string> as_text(const linmimd_settings& settings) {
#define NUMBER(name, ...) \
    {#name, settings.name == MIMD_AUTO ? "auto" : std::to_string(settings.name)},
#define SWITCH(name, ...) {#name, settings.name != 0 ? "Y" : "N"},
    return {LINMIMD_EACH_SETTING(NUMBER, SWITCH)};
#undef NUMBER
#undef SWITCH
}

std::pair<std::string, std::string> name_and_value(const std::string& assignment) {
    const std::size_t sign = assignment.find('=');
    std::string name = assignment.substr(0, sign);
    std::ranges::replace(name, '-', '_');
    return {name, sign == std::string::npos ? "Y" : assignment.substr(sign + 1)};
}

void assign(linmimd_settings& settings, const std::string& assignment) {
    const auto [wanted, text] = name_and_value(assignment);
    const std::map<std::string, std::function<void(const std::string&)>> setters{
#define NUMBER(name, least, most, meaning)                                                   \
    {#name, [&](const std::string& value) {                                                  \
         settings.name = parse_number(#name, value, least, most, LINMIMD_MAY_BE_AUTO(name)); \
     }},
#define SWITCH(name, meaning) \
    {#name, [&](const std::string& value) { settings.name = parse_switch(#name, value) ? 1 : 0; }},
        LINMIMD_EACH_SETTING(NUMBER, SWITCH)
#undef NUMBER
#undef SWITCH
    };
    if (!setters.contains(wanted)) {
        throw InputError(wanted == kRemoved ? wanted + " has been removed; see the changelog"
                                            : "there is no parameter " + quote(wanted) +
                                                  "; list them with: linmimd sender show");
    }
    setters.at(wanted)(text);
}

// As modprobe.d(5) has it: in the order of their names, of which the first folder's hides the rest.
std::map<std::string, fs::path> modprobe_files() {
    std::map<std::string, fs::path> files;
    for (const fs::path top : {"/etc", "/run", "/usr/local/lib", "/usr/lib", "/lib"}) {
        std::error_code none;
        for (const auto& entry : fs::directory_iterator(top / "modprobe.d", none)) {
            if (entry.path().extension() == ".conf" && exists(entry)) {
                files.emplace(entry.path().filename(), entry);
            }
        }
    }
    return files;
}

std::vector<std::string> module_options(const fs::path& file) {
    std::string text = sys::read_file(file);
    for (std::size_t at = 0; (at = text.find("\\\n", at)) != std::string::npos;) {
        text.erase(at, 2);
    }
    std::vector<std::string> options;
    for (const std::string& line : split(text, '\n')) {
        std::istringstream words(line);
        std::string command;
        std::string name;
        words >> command >> name;
        if (command == "options" && (name == "tcp_linmimd" || name == "tcp-linmimd")) {
            options.insert(options.end(), std::istream_iterator<std::string>(words), {});
        }
    }
    return options;
}

}  // namespace

std::map<std::string, std::string> sender_parameters() {
    return sys::read_settings(running_sender() == Sender::kBpf ? kBpfParameters
                                                               : kModuleParameters);
}

void set_parameters(const std::vector<std::string>& assignments) {
    linmimd_settings trial{};
    for (const std::string& assignment : assignments) {
        assign(trial, assignment);
    }
    require_sender();
    if (running_sender() == Sender::kModule) {
        for (const std::string& assignment : assignments) {
            const auto [name, value] = name_and_value(assignment);
            sys::write_setting(fs::path(kModuleParameters) / name, value);
        }
        return;
    }
    const sys::Fd lock = Record::lock();
    change_bpf_sender([&](sender_config& config) {
        for (const std::string& assignment : assignments) {
            assign(config.settings, assignment);
        }
    });
}

linmimd_settings configured_settings() {
    linmimd_settings settings = LINMIMD_DEFAULT_SETTINGS;
    for (const auto& [name, file] : modprobe_files()) {
        for (const std::string& option : module_options(file)) {
            if (name_and_value(option).first == kRemoved) {
                warn(fmt::format("{}: {} has been removed, and is ignored",
                                 printable(file.string()), kRemoved));
                continue;
            }
            try {
                assign(settings, option);
            } catch (const InputError& error) {
                throw InputError(printable(file.string()) + ": " + error.what());
            }
        }
    }
    return settings;
}

void publish_settings(const linmimd_settings& settings) {
    const fs::path folder = kBpfParameters;
    if (sys::read_settings(folder) == as_text(settings)) {
        return;
    }
    create_directories(folder);
    permissions(folder, static_cast<fs::perms>(0755));
    for (const auto& [name, value] : as_text(settings)) {
        sys::replace_file(folder / name, value + "\n", 0444);
    }
}

}  // namespace linmimd::host
