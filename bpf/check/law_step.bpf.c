// SPDX-License-Identifier: GPL-2.0-or-later
/* The sender's own build of the law, for BPF_PROG_TEST_RUN. */
#include "../sender/law.h"
#include "law_step.h"

static struct law_step step SEC(".data.step");

SEC("raw_tp")
int law_take(void *context)
{
	law_take_step(&step);
	return 0;
}

char LICENSE[] SEC("license") = "GPL";
