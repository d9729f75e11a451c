/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How a job's terms reach those who send to it.
 *
 * The receiver meters what its job receives, and works out each flow's bid and ceiling as a sender
 * would. It puts that wish in a TCP option of a pure ACK, about once a round trip. A sender replies
 * to each in the same way, with the price that it pays. A peer that does not is asked ever less
 * often. The option is an experimental one of RFC 6994, and docs/wire.md has its bytes.
 */
#ifndef LINMIMD_JOB_WISH_H
#define LINMIMD_JOB_WISH_H

#include "fixed.h"

#define WISH_KIND	254
#define WISH_EXID	0x4c4d

#define WISH_REPLY	0x80000000U
#define WISH_REFUSED	0x40000000U	/* in a reply: the sender bids less than was wished */
#define WISH_HUNGRY	0x20000000U	/* in a reply; see struct job_member */
#define WISH_VAL	0x000fffffU	/* millionths */

struct job_wish {
	__u8 kind;
	__u8 length;
	__be16 exid;
	__be32 word;	/* WISH_* */
	__be16 bid;	/* 0: that of the value. In a reply, the price. */
	__be16 ceiling;	/* 0: none */
};

/* A connection that has received less than this makes no wish. */
#define WISH_LEAST_BYTES	8192
#define WISH_LEAST_GAP_US	2000
/* A value alone, once it is heard, is repeated this seldom. */
#define WISH_VAL_GAP_US		1000000
/* After _PATIENCE wishes with no reply the gap doubles with each, and after twice that none is due. */
#define WISH_PATIENCE		4
#define WISH_MOST_GAP_US	8000000

/* Bids and rates travel as 1024 * log2. */
static inline __u16 wish_encode(__u64 number)
{
	return number ? (__u16)fx_max((fx_log2_q16(fx_min(number, 1ULL << 62)) + 32) >> 6, 1) : 0;
}

static inline __u64 wish_decode(__u16 code)
{
	return code ? fx_exp2_q16((__s64)code << 6) : 0;
}

static inline __u64 wish_gap_us(__u32 rtt_us, __u32 unanswered, __u32 val_alone)
{
	__u64 gap_us = fx_max(rtt_us, WISH_LEAST_GAP_US);

	if (val_alone && !unanswered)
		return fx_max(gap_us, WISH_VAL_GAP_US);
	return fx_min(gap_us << fx_min(fx_excess(unanswered, WISH_PATIENCE), 16), WISH_MOST_GAP_US);
}

#endif /* LINMIMD_JOB_WISH_H */
