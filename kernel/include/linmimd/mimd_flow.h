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
 * Unless params.bare is set, STEADY has three refinements:
 *
 * - The lean. The law moves a window by at most beta * bid a round, about 2%.
 *   A flow that has long seen a price well away from its bid moves faster.
 * - Evening. The law is content with any split between equal bids, so a small
 *   window bids a little more.
 * - Randomness; see mimd_pace.h.
 *
 * The constants were found by search, over the lab's scenarios and random
 * networks. docs/algorithm.md gives their effect on the equilibrium.
 */
#ifndef LINMIMD_MIMD_FLOW_H
#define LINMIMD_MIMD_FLOW_H

#include "mimd_law.h"

#define MIMD_DEFAULT_EPSILON_PPM	23000
#define MIMD_DEFAULT_BETA_PPM		900000

/* An outbid flow keeps enough packets moving to learn when the price falls. */
#define MIMD_FLOOR		((__u64)FX(17, 10))
#define MIMD_INITIAL_WINDOW	10U
#define MIMD_NO_CEILING		0xffffffffU

/* Quick start ends once losses run this many packets ahead of twice the bid, */
#define MIMD_START_DEBT		FX(5, 4)
/* and keeps this much of what the path delivered in the last round trip. */
#define MIMD_START_KEEP		FX(7, 8)

/*
 * The lean is a running average of bid / (bid + price), so it is 1/2 at
 * equilibrium. It remembers about this many packets' worth of bid and price.
 * Losses are a noisy signal, and need a longer memory than any other.
 */
#define MIMD_LEVEL		FX(1, 2)
#define MIMD_MEMORY_LOSSY	12
#define MIMD_MEMORY_CALM	5
#define MIMD_FASTEST_LEAN	FX(1, 4)
/* Between these, the lean is taken for noise. */
#define MIMD_LEAN_UP		FX(70, 100)
#define MIMD_LEAN_DOWN		FX(47, 100)
/* The most that the lean adds to a window, or takes from it, in one round. */
#define MIMD_RISE_LOSSY		FX(6, 100)
#define MIMD_RISE_CALM		FX(12, 100)
#define MIMD_FALL		FX(15, 100)
/* The fall for each unit of (price - bid) / bid and of lean beyond the noise. */
#define MIMD_FALL_GAIN		FX(15, 100)

/* A path stays lossy for this many rounds after a loss. */
#define MIMD_LOSSY_ROUNDS	64
/*
 * A path is clear after a run of packets in which the bid would have bought
 * this many losses. Values under 1/8 count as 1/8, or they would wait too long.
 */
#define MIMD_CLEAR_LOSSES	5

/* The smallest window raises its bid by this much; one of _HALF packets, half. */
#define MIMD_EVEN_MOST		FX(45, 100)
#define MIMD_EVEN_HALF		48

struct mimd_params {
	struct mimd_law law;
	__u32 epsilon;
	__u32 bare;		/* the paper's law, with no refinement */
};

struct mimd_flow {
	__u64 window;
	__u32 ceiling;		/* quick start ends here, in packets; 0: STEADY */
	__u32 lean;
	__u32 price;		/* a running average, for people to read */
	/* QUICK START: losses beyond the bid, in 1/65536. STEADY: packets since one. */
	__u32 tally;
	__u32 loss_queue_us;	/* the queueing delay at the last loss */
	__u16 surge;		/* see mimd_pace.h */
	__u16 lossy;		/* rounds until the last loss is forgotten */
};

/* What became of the packets of one round. */
struct mimd_round {
	__u32 sent;		/* at least 1 */
	__u32 lost;
	__u64 used;		/* the window that they made up */
	__u32 base_rtt_us;
	__u32 queue_us;		/* their mean round trip, less the base */
	__u32 limited;		/* by something other than the window */
};

static inline struct mimd_params mimd_params_make(__u32 epsilon_ppm, __u32 beta_ppm,
						  __u32 val_ppm, __u32 bare)
{
	struct mimd_params params;

	params.law = mimd_law_make(epsilon_ppm, beta_ppm, val_ppm);
	params.epsilon = fx_from_ppm(epsilon_ppm);
	params.bare = bare;
	return params;
}

static inline __u32 mimd_packets(const struct mimd_flow *flow)
{
	return (__u32)((flow->window + FX_MASK) >> FX_SHIFT);
}

/* Whether the price has pushed the flow down, or is doing so now. */
static inline __u32 mimd_is_outbid(const struct mimd_flow *flow)
{
	return flow->lean < FX(1, 3) || (flow->lean < MIMD_LEAN_UP && flow->window < 3 * MIMD_FLOOR);
}

static inline void mimd_settle(struct mimd_flow *flow, __u64 window)
{
	flow->window = mimd_apply(window, 0, MIMD_FLOOR);
	flow->ceiling = 0;
	flow->tally = 0;
	flow->lean = MIMD_LEVEL;
}

static inline void mimd_init(struct mimd_flow *flow, __u32 packets)
{
	mimd_settle(flow, fx_from_int(packets));
	flow->ceiling = MIMD_NO_CEILING;
	flow->price = 0;
	flow->loss_queue_us = 0;
	flow->surge = 0;
	flow->lossy = 0;
}

/* Falls back to a smaller window, from which a quick start leads to the present one. */
static inline void mimd_restart(struct mimd_flow *flow, __u32 packets)
{
	__u32 ceiling = flow->ceiling ? flow->ceiling : mimd_packets(flow);

	if (fx_from_int(packets) >= flow->window)
		return;
	mimd_settle(flow, fx_from_int(packets));
	flow->ceiling = ceiling;
}

/*
 * Takes the latest news in QUICK START: sent packets were answered, lost of them
 * as lost. carried is what the path delivered in the last round trip. A flow of
 * low value gives way at a lower price than one of high value.
 */
static inline void mimd_start_step(struct mimd_flow *flow, const struct mimd_params *params,
				   __u32 sent, __u32 lost, __u32 carried, __u32 may_grow)
{
	__u64 debt = fx_excess(((__u64)flow->tally << (FX_SHIFT - 16)) + fx_from_int(lost),
			       2 * (__u64)sent * params->law.bid);

	if (debt > MIMD_START_DEBT) {
		mimd_settle(flow, fx_mul(fx_min(flow->window, fx_from_int(carried)),
					 MIMD_START_KEEP));
		return;
	}
	flow->tally = (__u32)(debt >> (FX_SHIFT - 16));
	if (may_grow)
		flow->window = mimd_apply(flow->window, (__s64)fx_from_int((__u32)fx_excess(sent, lost)),
					  MIMD_FLOOR);
	if (flow->window >= fx_from_int(flow->ceiling))
		mimd_settle(flow, fx_from_int(flow->ceiling));
}

/* Notes the round's losses, and tells whether the path has turned out to be clear. */
static inline __u32 mimd_path_is_clear(struct mimd_flow *flow, const struct mimd_params *params,
				       const struct mimd_round *round)
{
	__u64 bid = fx_max(params->law.bid, params->epsilon / 8);

	if (round->lost) {
		flow->tally = 0;
		flow->lossy = MIMD_LOSSY_ROUNDS;
		flow->loss_queue_us = round->queue_us;
		return 0;
	}
	flow->tally = (__u32)fx_min((__u64)flow->tally + round->sent, 0xffffffffU);
	flow->lossy = (__u16)fx_excess(flow->lossy, 1);

	/* Either losses are long overdue, or the queue that caused them has gone. */
	return flow->tally * bid > fx_from_int(MIMD_CLEAR_LOSSES) ||
	       (flow->loss_queue_us > round->base_rtt_us / 8 &&
		round->queue_us < fx_mul(flow->loss_queue_us, FX(2, 5)));
}

static inline void mimd_update_lean(struct mimd_flow *flow, const struct mimd_params *params,
				    const struct mimd_round *round, __u32 price)
{
	__u64 both = (__u64)params->law.bid + price;
	__u64 weight = MIMD_FASTEST_LEAN;

	if (mimd_path_is_clear(flow, params, round))
		flow->lossy = 0;
	else if (flow->lossy)
		weight = fx_min(weight, fx_div64(both * round->sent, MIMD_MEMORY_LOSSY));
	else
		weight = fx_min(weight, both * round->sent / MIMD_MEMORY_CALM);

	/* A rise ends as soon as it meets the price, before it can overshoot. */
	if (price > params->law.bid && flow->lean > MIMD_LEAN_UP)
		flow->lean = MIMD_LEAN_UP + (flow->lean - MIMD_LEAN_UP) / 8;
	flow->lean = (__u32)fx_blend(flow->lean, fx_ratio(params->law.bid, both), (__u32)weight);
}

/* The law's change, made larger where the lean and this round agree. */
static inline __s64 mimd_hasten(const struct mimd_flow *flow, __u32 bid, __u32 price, __u64 used,
				__s64 change)
{
	if (price < bid && flow->lean > MIMD_LEAN_UP) {
		__u32 sure = fx_ratio(flow->lean - MIMD_LEAN_UP, FX_ONE - MIMD_LEAN_UP);
		__u64 rise = fx_mul(used, flow->lossy ? MIMD_RISE_LOSSY : MIMD_RISE_CALM);

		return change + (__s64)fx_mul(fx_mul(fx_mul(rise, sure), sure),
					      fx_ratio(bid - price, bid));
	}
	if (price > bid && flow->lean < MIMD_LEAN_DOWN) {
		__u64 gain = fx_mul(MIMD_LEAN_DOWN - flow->lean, MIMD_FALL_GAIN);
		__u64 more = fx_mul(used, fx_ratio(fx_mul(gain, price - bid), bid));

		return change - (__s64)fx_min(more, fx_excess(fx_mul(used, MIMD_FALL), -change));
	}
	return change;
}

/* What evening adds. It fades with the lean, so that it does little for an outbid flow. */
static inline __s64 mimd_even(const struct mimd_flow *flow, struct mimd_law law, __u64 used)
{
	__u64 half = fx_from_int(MIMD_EVEN_HALF);
	__u64 step = fx_mul(mimd_law_change(law, used, 0), MIMD_EVEN_MOST);

	step = fx_mul(step, fx_ratio(half, half + flow->window));
	return (__s64)fx_mul(step, fx_ratio(flow->lean, MIMD_LEVEL));
}

/* Ends a round in STEADY. */
static inline void mimd_end_round(struct mimd_flow *flow, const struct mimd_params *params,
				  const struct mimd_round *round)
{
	__u32 price = mimd_lsr(round->lost, round->sent);
	__u64 used = fx_min(round->used, 2 * flow->window);
	__s64 change = mimd_law_change(params->law, used, price);

	mimd_update_lean(flow, params, round, price);
	if (!params->bare)
		change = mimd_hasten(flow, params->law.bid, price, used, change) +
			 mimd_even(flow, params->law, used);

	/* A window that is not being filled has not been tested, and must not grow. */
	if (change < 0 || !(round->limited || flow->window > used + used / 2 + fx_from_int(3)))
		flow->window = mimd_apply(flow->window, change, MIMD_FLOOR);

	flow->price = (__u32)fx_blend(flow->price, price,
				      (__u32)fx_min(fx_ratio(round->sent, 1024), FX(1, 16)));
}

#endif /* LINMIMD_MIMD_FLOW_H */
