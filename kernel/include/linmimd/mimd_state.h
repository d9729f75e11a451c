/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a flow under the Linear MIMD law is told, and what it remembers. */
#ifndef LINMIMD_MIMD_STATE_H
#define LINMIMD_MIMD_STATE_H

#include "mimd_law.h"

#define MIMD_DEFAULT_EPSILON_PPM	24000
#define MIMD_DEFAULT_BETA_PPM		900000

/*
 * An outbid flow keeps enough packets moving to learn when the price falls: _FLOOR in each
 * round trip, or, if it can watch the queue instead, just one in each _GAP.
 */
#define MIMD_FLOOR		((__u64)FX(14, 10))
#define MIMD_FLOOR_GAP_US	140000
#define MIMD_LEAST_WINDOW	(FX_ONE >> 16)

/*
 * The debt counts losses and marks beyond what the bid pays for. It is kept in
 * 2^-23 packets, and its limits are given in units of 4 and of 16 packets.
 */
#define MIMD_DEBT_SHIFT		8

/* The lean is a running average of bid / (bid + price): 1/2 at equilibrium. */
#define MIMD_LEVEL		FX(1, 2)

struct mimd_params {
	struct mimd_law law;
	__u32 epsilon;
	__u32 delay_target_us;	/* 0: delay costs nothing */
	__u32 bare;		/* the paper's law, with no refinement */
};

struct mimd_flow {
	__u64 window;
	__u32 ceiling;		/* quick start ends here, in packets; 0: STEADY */
	__u32 lean;
	__u32 price;		/* a running average */
	__u32 debt;		/* losses and marks beyond the bid */
	__u32 clean;		/* packets since the last one */
	__u32 busy_queue_us;	/* the queueing delay at the last loss; if calm, its average */
	__u32 undo_window;	/* for the transport: packets before the last timeout, or 0 */
	__u16 surge;		/* see mimd_pace.h */
	__u8 lossy;		/* rounds until the last loss is forgotten */
	__u8 idle;		/* calm rounds in a row in which that queue was gone */
};

/* What became of the packets of one round. */
struct mimd_round {
	__u32 sent;		/* at least 1 */
	__u32 lost;
	__u32 marked;
	__u64 used;		/* the window that they made up */
	__u32 base_rtt_us;
	__u32 queue_us;		/* their mean round trip, less the base */
	__u32 limited;		/* by something other than the window */
	__u32 prompt_acks;	/* even a lone packet's round trip shows the queue */
};

static inline struct mimd_params mimd_params_make(__u32 epsilon_ppm, __u32 beta_ppm,
						  __u32 val_ppm, __u32 bare)
{
	struct mimd_params params;

	params.law = mimd_law_make(epsilon_ppm, beta_ppm, val_ppm);
	params.epsilon = fx_from_ppm(epsilon_ppm);
	params.delay_target_us = 0;
	params.bare = bare;
	return params;
}

static inline __u32 mimd_packets(const struct mimd_flow *flow)
{
	return (__u32)((flow->window + FX_MASK) >> FX_SHIFT);
}

static inline void mimd_settle(struct mimd_flow *flow, __u64 window)
{
	flow->window = mimd_apply(window, 0, MIMD_FLOOR);
	flow->idle = 0;
	flow->ceiling = 0;
	flow->debt = 0;
	flow->clean = 0;
	flow->lean = MIMD_LEVEL;
}

static inline __u64 mimd_debt_after(const struct mimd_flow *flow, __u32 hits, __u64 allowance)
{
	return fx_excess(((__u64)flow->debt << MIMD_DEBT_SHIFT) + fx_from_int(hits), allowance);
}

#endif /* LINMIMD_MIMD_STATE_H */
