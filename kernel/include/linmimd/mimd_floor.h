/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How low an outbid flow goes, and how it comes back.
 *
 * It sends too little for the absence of marks to show soon. But a path that has a
 * price also has a queue, so the flow watches that, and climbs while it is gone.
 */
#ifndef LINMIMD_MIMD_FLOOR_H
#define LINMIMD_MIMD_FLOOR_H

#include "mimd_state.h"

/*
 * Under MIMD_FLOOR a flow would take too long to regain an equal share, so the
 * price must be this many bids. Marks are fairer than loss; for them the margin
 * shrinks with the value, as ties are commonest at 1.
 */
#define MIMD_SURE_LOSSY		FX(190, 100)
#define MIMD_SURE_CALM		FX(150, 100)

/*
 * Without a recent loss, a queue is often empty by chance. It must be down to _GONE of its
 * average, and stay there for _WAIT rounds. That average must be long enough to measure:
 * _PLAIN_US, or _PLAIN of the round trip.
 */
#define MIMD_CALM_GONE		FX(10, 100)
#define MIMD_CALM_WAIT		4
#define MIMD_CALM_WEIGHT	FX(7, 100)
#define MIMD_CALM_PLAIN_US	500
#define MIMD_CALM_PLAIN		FX(2, 100)
/* With the delay price, it must be down to this share of the bid. */
#define MIMD_CALM_PRICE		FX(18, 100)
/* Each round after that adds _STEP packets, and a share of the window that builds up over _RAMP. */
#define MIMD_CLIMB_STEP		FX(18, 100)
#define MIMD_CLIMB_SHARE	FX(8, 100)
#define MIMD_CLIMB_RAMP		10

/* Whether the usual queue is long enough for its going to show. */
static inline __u32 mimd_queue_is_plain(const struct mimd_flow *flow, const struct mimd_round *round)
{
	return flow->busy_queue_us >
	       fx_min(MIMD_CALM_PLAIN_US, fx_mul(round->base_rtt_us, MIMD_CALM_PLAIN));
}

/* Counts a calm round in which the queue was gone, or else learns the usual queue from it. */
static inline void mimd_watch_queue(struct mimd_flow *flow, const struct mimd_params *params,
				    const struct mimd_round *round, __u32 price)
{
	__u32 gone = flow->clean && mimd_queue_is_plain(flow, round) &&
		     round->queue_us < fx_mul(flow->busy_queue_us, MIMD_CALM_GONE);

	if (params->delay_target_us)
		gone = price < fx_mul(params->law.bid, MIMD_CALM_PRICE);
	if (flow->lossy && flow->window >= MIMD_FLOOR && !flow->idle)
		return;
	flow->idle = gone ? (__u8)fx_min(flow->idle + 1, 255) : 0;
	if (!gone && !flow->lossy)
		flow->busy_queue_us = (__u32)fx_blend(flow->busy_queue_us, round->queue_us,
						      MIMD_CALM_WEIGHT);
}

/* What a flow adds while the queue stays away. */
static inline __u64 mimd_climb(const struct mimd_flow *flow)
{
	__u32 ramp = fx_ratio(fx_excess(flow->idle, MIMD_CALM_WAIT), MIMD_CLIMB_RAMP);

	return ramp ? MIMD_CLIMB_STEP + fx_mul(fx_mul(flow->window, MIMD_CLIMB_SHARE), ramp) : 0;
}

static inline __u32 mimd_surely_outbid(const struct mimd_flow *flow, const struct mimd_params *params)
{
	__u32 bid = params->law.bid;

	if (flow->lossy)
		return flow->price > fx_mul(bid, MIMD_SURE_LOSSY);
	return flow->price > fx_mul(fx_mul(bid, MIMD_SURE_CALM), fx_ratio(bid, params->epsilon));
}

static inline __u64 mimd_floor(const struct mimd_flow *flow, const struct mimd_params *params,
			       const struct mimd_round *round)
{
	__u64 rtt_us = fx_min((__u64)round->base_rtt_us + round->queue_us, 2 * MIMD_FLOOR_GAP_US);

	if (!round->prompt_acks || params->bare)
		return MIMD_FLOOR;
	if (!params->delay_target_us &&
	    !(mimd_queue_is_plain(flow, round) && mimd_surely_outbid(flow, params)))
		return MIMD_FLOOR;
	return fx_min(fx_div64(rtt_us << FX_SHIFT, MIMD_FLOOR_GAP_US) + MIMD_LEAST_WINDOW, MIMD_FLOOR);
}

#endif /* LINMIMD_MIMD_FLOOR_H */
