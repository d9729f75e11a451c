// SPDX-License-Identifier: GPL-2.0-or-later
// Entering in the record what is at work without it: after an upgrade, or if it has been lost.
#pragma once

#include "host/agent/record.h"

namespace linmimd::host {

void adopt_sender_and_policy(Record& record);

// The `enable` of 0.2.0 and 0.3.0 saved its settings in a file for each namespace.
void adopt_enabled_devices(Record& record);
// Once the record has been saved.
void forget_enabled_files();

}  // namespace linmimd::host
