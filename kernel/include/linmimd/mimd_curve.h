/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a flow bids: a curve of its rate.
 *
 *	bid = val * (rate / PIVOT)^-SLOPE
 *
 * A flow moves until its path's price equals its bid. A flat bid would be content with any
 * split between equal values. With a slope the smaller flow bids more, so ties come out even,
 * and a newcomer or a small reply outbids the bulk beside it. The slope is gentle: a value twice as
 * high is worth 65,000 times the rate. Markers use the same curve for what other traffic is worth.
 */
#ifndef LINMIMD_MIMD_CURVE_H
#define LINMIMD_MIMD_CURVE_H

#include "fixed.h"

#define MIMD_SLOPE		FX(1, 16)
/* Packets a second: about 50 Mbit/s. */
#define MIMD_PIVOT		4096

/* rate is in packets for each 16 seconds. The bid is in units of value, and under 2 * val. */
static inline __attribute__((__always_inline__)) __u64 mimd_curve(__u32 val_ppm, __u64 rate)
{
	/* Doublings over 1/16 packet a second, where the curve is at 2. */
	__u64 doublings = (__u64)fx_log2_q16(rate | 1) << (FX_SHIFT - 16);
	__u64 at_pivot = fx_mul(fx_from_int(fx_top_bit(16 * MIMD_PIVOT)), MIMD_SLOPE);

	return fx_mul_up(2ULL * fx_from_ppm(val_ppm),
			 fx_halved(fx_excess(fx_mul(doublings, MIMD_SLOPE) + FX_ONE, at_pivot)));
}

#endif /* LINMIMD_MIMD_CURVE_H */
