// SPDX-License-Identifier: GPL-2.0-or-later
#include "marker/placed.h"

#include "marker/classifier.h"
#include "sys/process.h"

namespace linmimd::marker {
namespace {

void configure_qdisc(const char* verb, const sys::Device& device,
                     const std::vector<RaemChange>& changes) {
    sys::Argv argv{
        sys::require_program("tc", "iproute2"), "qdisc", verb, "dev", device.name, "root", "raem"};
    for (const RaemChange& change : changes) {
        argv.insert(argv.end(), {change.option->name, change.option->format(change.value)});
    }
    sys::run_checked(argv);
}

}  // namespace

void add_qdisc(const sys::Device& device, const std::vector<RaemChange>& options) {
    configure_qdisc("add", device, options);
}

void change_marker(const sys::Device& device, bool is_qdisc,
                   const std::vector<RaemChange>& changes) {
    if (is_qdisc) {
        configure_qdisc("change", device, changes);
    } else {
        change_classifier(device, changes);
    }
}

void remove_marker(const sys::Device& device, bool is_qdisc) {
    if (is_qdisc) {
        sys::run_checked({sys::require_program("tc", "iproute2"), "qdisc", "delete", "dev",
                          device.name, "root", "raem"});
    } else {
        detach_classifier(device);
    }
}

}  // namespace linmimd::marker
