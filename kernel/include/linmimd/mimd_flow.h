/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One flow under the Linear MIMD law, whatever its transport: the law of
 * mimd_law.h, with what a real network needs around it.
 *
 *	          new flow, timeout, idle
 *	        +-------------------------+
 *	        v                         |
 *	  QUICK START ---------------> STEADY
 *	  doubles each   the price or   the law, once a round
 *	  round trip     the ceiling
 *
 * Unless params.bare is set, STEADY has the haste and evening of mimd_refine.h
 * and the randomness of mimd_pace.h.
 */
#ifndef LINMIMD_MIMD_FLOW_H
#define LINMIMD_MIMD_FLOW_H

#include "mimd_floor.h"
#include "mimd_refine.h"
#include "mimd_start.h"

/* Any debt holds back haste, and debt beyond this is forgiven. */
#define MIMD_MOST_DEBT		FX(127, 100)

/* Under this window on a calm path, and under the floor on a lossy one, steps shrink. */
#define MIMD_CALM_STEPS		3

/* With the delay price, a round corrects at most this much of the queue's error. */
#define MIMD_DELAY_GAIN		FX(1, 2)
/* Delay is measured, not sampled, so steps may be up to this many times the law's. */
#define MIMD_DELAY_HASTE	2

/* The average price covers about this many losses' worth of bid, within these weights. */
#define MIMD_PRICE_LOSSES	32
#define MIMD_PRICE_LEAST	FX(1, 256)
#define MIMD_PRICE_MOST		FX(1, 16)
/* Above this lean a flow is not outbid, whatever the average says. */
#define MIMD_LEAN_FREE		FX(7, 8)

/* Whether the price has pushed the flow down, or is doing so now. */
static inline __u32 mimd_is_outbid(const struct mimd_flow *flow, __u32 bid)
{
	if (flow->idle > MIMD_CALM_WAIT || flow->lean > MIMD_LEAN_FREE)
		return 0;
	return flow->price > bid + bid / 2 || flow->window < fx_from_int(2) ||
	       flow->lean < (flow->window < fx_from_int(5) ? FX(3, 4) : FX(1, 4));
}

/* Enters the round's losses and marks in the flow's history. */
static inline void mimd_remember(struct mimd_flow *flow, const struct mimd_params *params,
				 const struct mimd_round *round, __u32 price)
{
	__u64 allowance = (__u64)round->sent * params->law.bid;
	__u32 weight = fx_ratio(allowance, fx_from_int(MIMD_PRICE_LOSSES));
	__u32 hits = round->lost + round->marked;
	__u64 debt = mimd_debt_after(flow, hits, allowance);

	flow->debt = (__u32)(fx_min(debt, 16ULL * MIMD_MOST_DEBT) >> MIMD_DEBT_SHIFT);
	flow->clean = hits ? 0 : (__u32)fx_min((__u64)flow->clean + round->sent, 0xffffffffU);
	flow->lossy = round->lost ? MIMD_LOSSY_ROUNDS : (__u8)fx_excess(flow->lossy, 1);
	if (round->lost) {
		flow->busy_queue_us = round->queue_us;
	} else if (round->marked && flow->lossy) {
		/* A marker sets the price here, and surges would only overflow its buffer again. */
		flow->lossy = 0;
		flow->busy_queue_us = round->queue_us;
	}
	weight = (__u32)fx_min(fx_max(weight, MIMD_PRICE_LEAST), MIMD_PRICE_MOST);
	/* Once the queue has gone, the average is out of date. */
	if (flow->idle > MIMD_CALM_WAIT || mimd_queue_is_gone(flow, round))
		weight = MIMD_PRICE_MOST;
	flow->price = (__u32)fx_blend(flow->price, price, weight);
}

/* Marks count as losses do. So does delay, if it is priced: the target costs epsilon. */
static inline __u32 mimd_price(const struct mimd_params *params, const struct mimd_round *round)
{
	__u64 price = mimd_lsr(round->lost + round->marked, round->sent);

	if (params->delay_target_us)
		price += fx_div64((__u64)params->epsilon * round->queue_us, params->delay_target_us);
	return (__u32)fx_min(price, FX_ONE);
}

/*
 * The packets to which the law's factor applies. They shrink with a very small window, or
 * one loss would take all that there is. With the delay price, a change of window moves the
 * queue by that share of the round trip, so a long path takes small steps, or it would swing.
 */
static inline __u64 mimd_stake(const struct mimd_flow *flow, const struct mimd_params *params,
			       const struct mimd_round *round, __u64 used)
{
	__u32 most = flow->lossy || params->bare ? 1 : MIMD_DELAY_HASTE;
	__u64 rtt_us = (__u64)round->base_rtt_us + round->queue_us;
	__u64 full = flow->lossy || params->bare ? MIMD_FLOOR : fx_from_int(MIMD_CALM_STEPS);
	__u32 share;

	if (!params->delay_target_us || round->lost)
		return fx_mul(used, fx_ratio(flow->window, full));
	share = fx_ratio(fx_mul(params->delay_target_us, MIMD_DELAY_GAIN) + 1,
			 fx_mul(fx_mul(most * rtt_us, params->epsilon), params->law.beta));
	return most * fx_mul(fx_min(used, flow->window), share);
}

/* Takes the law's cut for a part of a round, in which hits of sent packets were lost or marked. */
static inline void mimd_pay(struct mimd_flow *flow, struct mimd_law law, __u32 sent, __u32 hits)
{
	__s64 change = mimd_law_change(law, fx_from_int(sent), mimd_lsr(hits, sent));

	if (change < 0)
		flow->window = mimd_apply(flow->window, change, fx_min(flow->window, MIMD_FLOOR));
}

/* Ends a round in STEADY. */
static inline void mimd_end_round(struct mimd_flow *flow, const struct mimd_params *params,
				  const struct mimd_round *round)
{
	__u32 price = mimd_price(params, round), bid = params->law.bid, clear;
	__u64 used = fx_min(round->used, 2 * fx_max(flow->window, MIMD_FLOOR));
	__u64 moved = mimd_stake(flow, params, round, used);
	__s64 change = mimd_law_change(params->law, moved, price);

	mimd_remember(flow, params, round, price);
	mimd_watch_queue(flow, params, round, price);
	clear = mimd_path_is_clear(flow, params, round);
	mimd_update_lean(flow, params, round, price, clear);
	if (!params->bare) {
		__u32 gone = mimd_queue_is_gone(flow, round);
		__u32 most = flow->lossy && !gone ? MIMD_RISE_LOSSY : MIMD_RISE_CALM;
		__u64 rise = 0;

		/* Where no queue shows that the path is still full, a clear run outweighs debt. */
		if (price > bid)
			change -= (__s64)mimd_fall(flow, bid, price, moved, -change);
		else if (!flow->debt || gone || (clear && !(flow->lossy && flow->busy_queue_us)))
			rise = mimd_rise(flow, bid, price, moved, most);
		change += (__s64)fx_max(rise, mimd_climb(flow));
		change += mimd_even(flow, params->law, moved);
	}

	/* A window that is not being filled has not been tested, and must not grow. */
	if (change < 0 || !(round->limited || flow->window > used + used / 2 + fx_from_int(3)))
		flow->window = mimd_apply(flow->window, change, mimd_floor(flow, params, round));
}

#endif /* LINMIMD_MIMD_FLOW_H */
