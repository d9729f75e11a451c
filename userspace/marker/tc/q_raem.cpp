// SPDX-License-Identifier: GPL-2.0-or-later
// The plugin through which tc reads and prints the options of the raem qdisc.
#include <fmt/core.h>

#include <algorithm>

#include "marker/describe.h"
#include "marker/qdisc.h"
#include "marker/tc/tc_abi.h"
#include "model/input_error.h"
#include "model/notices.h"
#include "model/text.h"

namespace linmimd::marker {
namespace {

constexpr int kRequestBytes = 1024;

void print_usage() {
    std::fputs("Usage: ... raem rate RATE [ OPTION VALUE ]...\n", stderr);
    for (const RaemOption& option : raem_options()) {
        fmt::print(stderr, "  {:<11} {:<13}  {}\n", option.name, option.placeholder, option.help);
    }
}

const RaemOption* find_option(std::string_view word) {
    const auto options = raem_options();
    const auto found =
        std::ranges::find_if(options, [&](const RaemOption& o) { return word == o.name; });
    return found == options.end() ? nullptr : &*found;
}

// Takes one option and its value off the front of the words.
RaemChange take_option(std::span<char*>& words) {
    const RaemOption* option = find_option(words[0]);
    if (option == nullptr) {
        throw InputError(fmt::format("unknown option {}; try \"raem help\"", quote(words[0])));
    }
    if (words.size() < 2) {
        throw InputError(fmt::format("{} needs a value", option->name));
    }
    std::string value = words[1];
    words = words.subspan(2);
    // As elsewhere in tc, a bare number is in bits a second or in microseconds.
    const bool is_rate = option->kind == RaemOption::Kind::kRate;
    if ((is_rate || option->kind == RaemOption::Kind::kTime) &&
        value.find_first_not_of("0123456789.") == std::string::npos) {
        if (!words.empty() && find_option(words[0]) == nullptr) {
            value += words[0];
            words = words.subspan(1);
        } else {
            value += is_rate ? "bit" : "us";
        }
    }
    try {
        return {option, option->parse(value)};
    } catch (const InputError& error) {
        throw InputError(fmt::format("{}: {}", option->name, error.what()));
    }
}

int parse_options(qdisc_util* /*self*/, int argc, char** argv, nlmsghdr* request,
                  const char* /*device*/) {
    on_warning([](const std::string& text) { std::fprintf(stderr, "raem: %s\n", text.c_str()); });
    if (argc > 0 && argv[0] == std::string_view("help")) {
        print_usage();
        return -1;
    }
    try {
        rtattr* nest = addattr_nest(request, kRequestBytes, TCA_OPTIONS);
        for (std::span<char*> words(argv, argc); !words.empty();) {
            const RaemChange change = take_option(words);
            const auto narrow = static_cast<std::uint32_t>(change.value);
            const bool wide = change.option->field == nullptr;
            if (addattr_l(request, kRequestBytes, change.option->attribute,
                          wide ? static_cast<const void*>(&change.value) : &narrow,
                          wide ? 8 : 4) != 0) {
                return -1;
            }
        }
        nest->rta_type |= NLA_F_NESTED;
        addattr_nest_end(request, nest);
        return 0;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "raem: %s\n", error.what());
        return -1;
    }
}

sys::Payload payload_of(const rtattr* attribute) {
    return sys::Payload(
        {static_cast<const std::byte*>(RTA_DATA(attribute)), RTA_PAYLOAD(attribute)});
}

// The text goes to a terminal, and the fields into the output of tc -j.
void print(const std::string& text, const std::vector<Field>& fields) {
    print_color_string(PRINT_FP, COLOR_NONE, nullptr, "%s", text.c_str());
    for (const Field& field : fields) {
        if (const auto* whole = std::get_if<std::uint64_t>(&field.value)) {
            print_color_u64(PRINT_JSON, COLOR_NONE, field.key.c_str(), nullptr, *whole);
        } else if (const auto* number = std::get_if<double>(&field.value)) {
            print_color_float(PRINT_JSON, COLOR_NONE, field.key.c_str(), nullptr, *number);
        } else {
            print_color_string(PRINT_JSON, COLOR_NONE, field.key.c_str(), nullptr,
                               field.text.c_str());
        }
    }
}

int print_options(qdisc_util* /*self*/, FILE* /*out*/, rtattr* options) {
    if (options != nullptr) {
        const auto fields = describe(config_from_attributes(payload_of(options)), Kind::kQdisc);
        print(to_text(fields) + " ", fields);
    }
    return 0;
}

int print_statistics(qdisc_util* /*self*/, FILE* /*out*/, rtattr* statistics) {
    if (statistics != nullptr) {
        const auto fields = describe(payload_of(statistics).as<tc_raem_xstats>());
        print("  " + to_text(fields), fields);
    }
    return 0;
}

}  // namespace
}  // namespace linmimd::marker

extern "C" {
[[gnu::visibility("default")]] qdisc_util raem_qdisc_util{nullptr,
                                                          "raem",
                                                          linmimd::marker::parse_options,
                                                          linmimd::marker::print_options,
                                                          linmimd::marker::print_statistics,
                                                          nullptr,
                                                          nullptr,
                                                          nullptr};
}
