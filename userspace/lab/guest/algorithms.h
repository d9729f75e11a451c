// SPDX-License-Identifier: GPL-2.0-or-later
#pragma once

#include <map>
#include <string>

#include "lab/guest/network.h"
#include "lab/sender.h"

// Loads the guest's congestion controls, and sets their parameters.
namespace linmimd::lab {

using Parameters = std::map<std::string, std::string>;

// Loads the sender that the image was made for, and says which that is. BPF puts its hook on the
// interfaces that there are, so a network comes first.
Sender load_sender();

// It is an error if an interface of the network lacks the BPF sender's hook.
void require_hooks(const Network& network);

// Returns all of the sender's parameters, and those that were set of other congestion controls.
// One that is unknown or refused is an InputError.
Parameters set_parameters(Sender sender, const Parameters& wanted);

}  // namespace linmimd::lab
