/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What signals cost a flow. The unit is its bid, so a packet that pays just its bid costs MIMD_PAR. */
#ifndef LINMIMD_MIMD_COST_H
#define LINMIMD_MIMD_COST_H

#include "mimd_state.h"

/* No cost is greater than this, so that a few may be added. */
#define MIMD_MOST_COST		(1ULL << 60)

static inline __u64 mimd_times(__u32 packets, __u64 cost)
{
	if (fx_top_bit(packets) + fx_top_bit(cost) >= 59)
		return packets ? MIMD_MOST_COST : 0;
	return cost * packets;
}

/* This many signals, as the packets that would pay for them at this bid. */
static inline __u64 mimd_in_bids(__u32 signals, __u32 bid)
{
	return signals ? mimd_times(signals, fx_div64(1ULL << (FX_SHIFT + MIMD_SHIFT), bid)) : 0;
}

/* gain * cost, in packets. */
static inline __u64 mimd_gain_on(const struct mimd_flow *flow, __u64 cost)
{
	return fx_min(fx_mul(cost, flow->gain), MIMD_MAX_WINDOW >> (FX_SHIFT - MIMD_SHIFT)) <<
	       (FX_SHIFT - MIMD_SHIFT);
}

#endif /* LINMIMD_MIMD_COST_H */
