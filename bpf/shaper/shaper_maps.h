/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the shaper and `linmimd` both see. shaper.bpf.c has the model. */
#ifndef LINMIMD_SHAPER_MAPS_H
#define LINMIMD_SHAPER_MAPS_H

#include <linux/types.h>

#define SHAPER_ANCHOR_NAME	"linmimd_cap_out"
#define SHAPER_DIVERT_NAME	"linmimd_divert"
#define SHAPER_BASIS_MAP	".rodata.basis"
#define SHAPER_MOST_ENTRIES	32768

/* No packet is held for longer. */
#define SHAPER_HORIZON_NS	8000000000ULL

enum shaper_way { SHAPER_OUT, SHAPER_IN, SHAPER_WAYS };

/* By job. */
struct shaper_cap {
	__u64 rate;			/* bytes of goodput a second */
	__u64 due_ns[SHAPER_WAYS];	/* when the bytes so far will have been paid for */
	__u64 bytes[SHAPER_WAYS];	/* those bytes */
	__u64 turn_bytes[SHAPER_WAYS];	/* those of the last TCP connection to be charged */
};

/* By the cookie of a network namespace. A cookie of 0 stands for all of them. */
enum shaper_line { SHAPER_LINE_WANTED, SHAPER_LINE_READY };

struct shaper_socket {
	__u32 is_exempt;
	__u32 job;		/* 0: none */
	__u64 basis;		/* that was found under these rules, */
	__u64 peer;		/* and for this hash of the two ends */
	__u64 netns;		/* 0 if it connected before the shaper came */

	__u64 not_before_ns;	/* for its next packet */
	__u64 stamp_ns;		/* on its last packet that was held */
	struct {
		__u64 end_ns;
		__u64 bytes;
	} turns[SHAPER_WAYS];	/* what it has added to the job's debt, until that is paid */
};

#endif /* LINMIMD_SHAPER_MAPS_H */
