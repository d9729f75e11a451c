// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "marker/marker.h"
#include "model/raem_options.h"
#include "sys/bpf.h"
#include "sys/device.h"

// RAEM as an eBPF classifier. Each call does all of its work or none.
namespace linmimd::marker {

// The kernel is slow to verify a program, so devices that get their markers at one time can share
// it.
using SharedClassifiers = std::map<std::uint32_t, sys::BpfProgram>;

void attach_classifier(const sys::Device& device, const std::vector<RaemChange>& options,
                       SharedClassifiers* shared = nullptr);
// Another release's classifier is replaced in one step. If its maps cannot be read, the new one has
// only these options.
void change_classifier(const sys::Device& device, const std::vector<RaemChange>& changes);
void detach_classifier(const sys::Device& device);
std::optional<Marker> find_classifier(const sys::Device& device);
// As Marker::behind.
std::string runs_before_classifier(const sys::Device& device);

// A packet that comes back from an ifb passes the hook again. A classifier overlooks those of the
// ifbs that there were when it was attached, or last changed.
std::vector<int> ifbs_among(const std::vector<sys::Device>& devices);

// The classifiers and the qdiscs on these devices.
std::vector<Marker> find_markers(const std::vector<sys::Device>& devices);

}  // namespace linmimd::marker
