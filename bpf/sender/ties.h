/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The whole of kernel/tcp/ over this port, for each of the sender's programs to take what it needs.
 * It is inlined, since it passes structures by value, which a call in BPF cannot.
 */
#ifndef LINMIMD_SENDER_TIES_H
#define LINMIMD_SENDER_TIES_H

#include "law.h"

/* A program uses only some of it, and defines only those parts of the port that it comes to. */
#pragma clang diagnostic ignored "-Wunused-function"
#pragma clang diagnostic ignored "-Wundefined-internal"
#pragma clang attribute push(__attribute__((always_inline)), apply_to = function)
#pragma clang attribute push(__attribute__((internal_linkage)), apply_to = function)
#include "tcp/burst.c"
#include "tcp/codepoint.c"
#include "tcp/control.c"
#include "tcp/delay.c"
#include "tcp/download.c"
#include "tcp/ecn.c"
#include "tcp/host.c"
#include "tcp/job.c"
#ifdef WITH_LINK
#include "tcp/link.c"
#endif
#include "tcp/member.c"
#include "tcp/pace.c"
#include "tcp/peers.c"
#include "tcp/queue_kind.c"
#include "tcp/ration.c"
#include "tcp/sockopt.c"
#include "tcp/wish.c"
#pragma clang attribute pop
#pragma clang attribute pop

#include "job_table.h"
#include "tickets.h"

char LICENSE[] SEC("license") = "GPL";

#endif /* LINMIMD_SENDER_TIES_H */
