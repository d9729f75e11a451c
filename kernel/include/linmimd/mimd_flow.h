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
 * - Haste. The law grows a window by at most beta * bid a round, about 2%. A
 *   flow that has long seen a price well away from its bid moves faster. It
 *   does not hasten upwards while it has lost more than its bid pays for, which
 *   keeps its mean price at its bid.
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

#define MIMD_DEFAULT_EPSILON_PPM	24000
#define MIMD_DEFAULT_BETA_PPM		900000

/* An outbid flow keeps enough packets moving to learn when the price falls. */
#define MIMD_FLOOR		((__u64)FX(14, 10))
#define MIMD_INITIAL_WINDOW	10U
#define MIMD_NO_CEILING		0xffffffffU

/*
 * The debt counts losses and marks beyond what the bid pays for. It is kept in
 * 2^-23 packets, and its limits are given in units of 4 and of 16 packets.
 */
#define MIMD_DEBT_SHIFT		8
/* Quick start, which allows twice the bid, ends at this debt, */
#define MIMD_START_DEBT		FX(30, 100)
/* and keeps this much of what the path delivered in the last round trip. */
#define MIMD_START_KEEP		FX(89, 100)
/* Later, any debt holds back haste, and debt beyond this is forgiven. */
#define MIMD_MOST_DEBT		FX(127, 100)

/* The lean is a running average of bid / (bid + price): 1/2 at equilibrium. */
#define MIMD_LEVEL		FX(1, 2)
/*
 * Its weight for each packet's worth of bid or price. A path is lossy for some
 * rounds after a loss, and otherwise calm. Delay is measured, not sampled, so it
 * has a weight for each round however few the packets.
 */
#define MIMD_LEARN_LOSSY	FX(14, 100)
#define MIMD_LEARN_CALM		FX(8, 100)
#define MIMD_LEARN_DELAY	FX(12, 100)
#define MIMD_LEARN_MOST		FX(1, 4)
#define MIMD_LOSSY_ROUNDS	64
/* Between these, the lean is taken for noise. */
#define MIMD_LEAN_UP		FX(60, 100)
#define MIMD_LEAN_DOWN		FX(46, 100)
/* A round over the bid takes back this much of an upward lean. */
#define MIMD_LEAN_RESET		FX(75, 100)

/* The most that haste adds to a window in one round. */
#define MIMD_RISE_LOSSY		FX(9, 100)
#define MIMD_RISE_CALM		FX(16, 100)
/* What it takes, for each unit of (price - bid) / bid and of lean, and at most. */
#define MIMD_FALL_LOSSY		FX(26, 100)
#define MIMD_FALL_CALM		FX(12, 100)
#define MIMD_FALL_MOST_LOSSY	FX(20, 100)
#define MIMD_FALL_MOST_CALM	FX(10, 100)

/*
 * A path is clear after a run of packets in which the bid would have paid for
 * 1 / _RUN losses. Values under _VAL count as that, or they would wait too long.
 */
#define MIMD_CLEAR_RUN		FX(14, 100)
#define MIMD_CLEAR_VAL		FX(1, 8)
/* It is also clear once the queue is down to this share of that at the last loss. */
#define MIMD_QUEUE_GONE		FX(32, 100)

/* With the delay price, a round corrects at most this much of the queue's error. */
#define MIMD_DELAY_GAIN		FX(1, 2)

/* The smallest window raises its bid by this much; one of _HALF packets, by half that. */
#define MIMD_EVEN_MOST		FX(35, 100)
#define MIMD_EVEN_HALF		18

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
	__u32 price;		/* a running average, for people to read */
	__u32 debt;		/* losses and marks beyond the bid */
	__u32 clean;		/* packets since the last one */
	__u32 loss_queue_us;	/* the queueing delay at the last loss */
	__u32 undo_window;	/* for the transport: packets before the last timeout, or 0 */
	__u16 surge;		/* see mimd_pace.h */
	__u16 lossy;		/* rounds until the last loss is forgotten */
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

/* Whether the price has pushed the flow down, or is doing so now. */
static inline __u32 mimd_is_outbid(const struct mimd_flow *flow, __u32 bid)
{
	__u32 low = flow->window < fx_from_int(5) || flow->price / 2 > bid;

	return flow->lean < (low ? FX(3, 4) : FX(1, 3));
}

static inline void mimd_settle(struct mimd_flow *flow, __u64 window)
{
	flow->window = mimd_apply(window, 0, MIMD_FLOOR);
	flow->ceiling = 0;
	flow->debt = 0;
	flow->clean = 0;
	flow->lean = MIMD_LEVEL;
}

static inline void mimd_init(struct mimd_flow *flow, __u32 packets)
{
	mimd_settle(flow, fx_from_int(packets));
	flow->ceiling = MIMD_NO_CEILING;
	flow->price = 0;
	flow->loss_queue_us = 0;
	flow->undo_window = 0;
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
 * A flow on its floor sends too little to learn quickly that it can now afford
 * more, so one whose value has risen by half or more makes a new quick start.
 */
static inline void mimd_revalue(struct mimd_flow *flow, __u32 old_val, __u32 new_val)
{
	if (2ULL * new_val < 3ULL * old_val)
		return;
	mimd_settle(flow, flow->window);
	flow->ceiling = MIMD_NO_CEILING;
}

static inline __u64 mimd_debt_after(const struct mimd_flow *flow, __u32 hits, __u64 allowance)
{
	return fx_excess(((__u64)flow->debt << MIMD_DEBT_SHIFT) + fx_from_int(hits), allowance);
}

/* Ends QUICK START. carried is what the path delivered in the last round trip. */
static inline void mimd_end_start(struct mimd_flow *flow, __u32 carried)
{
	mimd_settle(flow, fx_mul(fx_min(flow->window, fx_from_int(carried)), MIMD_START_KEEP));
}

/* Whether a queue of this length should end QUICK START. */
static inline __u32 mimd_queue_ends_start(const struct mimd_params *params, __u32 queue_us)
{
	return params->delay_target_us &&
	       (__u64)params->epsilon * queue_us / 2 > (__u64)params->law.bid * params->delay_target_us;
}

/*
 * Takes the latest news in QUICK START: sent packets were answered, hits of them
 * as lost or marked. A flow of low value gives way at a lower price than one of
 * high value.
 */
static inline void mimd_start_step(struct mimd_flow *flow, const struct mimd_params *params,
				   __u32 sent, __u32 hits, __u32 carried, __u32 may_grow)
{
	__u64 debt = mimd_debt_after(flow, hits, 2 * (__u64)sent * params->law.bid);

	if (debt / 4 > MIMD_START_DEBT) {
		mimd_end_start(flow, carried);
		return;
	}
	flow->debt = (__u32)(debt >> MIMD_DEBT_SHIFT);
	if (may_grow)
		flow->window = mimd_apply(flow->window, (__s64)fx_from_int((__u32)fx_excess(sent, hits)),
					  MIMD_FLOOR);
	if (flow->window >= fx_from_int(flow->ceiling))
		mimd_settle(flow, fx_from_int(flow->ceiling));
}

/* Enters the round's losses and marks in the flow's history. */
static inline void mimd_remember(struct mimd_flow *flow, const struct mimd_params *params,
				 const struct mimd_round *round)
{
	__u32 hits = round->lost + round->marked;
	__u64 debt = mimd_debt_after(flow, hits, (__u64)round->sent * params->law.bid);

	flow->debt = (__u32)(fx_min(debt, 16ULL * MIMD_MOST_DEBT) >> MIMD_DEBT_SHIFT);
	flow->clean = hits ? 0 : (__u32)fx_min((__u64)flow->clean + round->sent, 0xffffffffU);
	flow->lossy = round->lost ? MIMD_LOSSY_ROUNDS : (__u16)fx_excess(flow->lossy, 1);
	if (hits)
		flow->loss_queue_us = round->lost ? round->queue_us : 0;
}

/* Whether the queue that caused the last loss has gone. */
static inline __u32 mimd_queue_is_gone(const struct mimd_flow *flow, const struct mimd_round *round)
{
	return flow->clean && flow->loss_queue_us > round->base_rtt_us / 8 &&
	       round->queue_us < fx_mul(flow->loss_queue_us, MIMD_QUEUE_GONE);
}

/* Whether the path seems to cost nothing now, whatever it cost before. */
static inline __u32 mimd_path_is_clear(const struct mimd_flow *flow, const struct mimd_params *params,
				       const struct mimd_round *round)
{
	__u64 bid = fx_max(params->law.bid, fx_mul(params->epsilon, MIMD_CLEAR_VAL));

	if (params->delay_target_us)
		return 0;
	return fx_mul(flow->clean * bid, MIMD_CLEAR_RUN) > FX_ONE || mimd_queue_is_gone(flow, round);
}

static inline void mimd_update_lean(struct mimd_flow *flow, const struct mimd_params *params,
				    const struct mimd_round *round, __u32 price, __u32 clear)
{
	__u64 both = (__u64)params->law.bid + price;
	__u64 weight = fx_mul(both * round->sent, flow->lossy ? MIMD_LEARN_LOSSY : MIMD_LEARN_CALM);

	if (params->delay_target_us && !flow->lossy)
		weight = fx_max(weight, MIMD_LEARN_DELAY);
	if (clear || weight > MIMD_LEARN_MOST)
		weight = MIMD_LEARN_MOST;

	/* A rise ends as soon as it meets the price, before it can overshoot. */
	if (price > params->law.bid && flow->lean > MIMD_LEAN_UP)
		flow->lean = (__u32)fx_blend(flow->lean, MIMD_LEAN_UP, MIMD_LEAN_RESET);
	flow->lean = (__u32)fx_blend(flow->lean, fx_ratio(params->law.bid, both), (__u32)weight);
}

/* What haste adds to a round whose price was under the bid. */
static inline __u64 mimd_rise(const struct mimd_flow *flow, __u32 bid, __u32 price, __u64 used,
			      __u32 most)
{
	__u32 sure = fx_ratio(fx_excess(flow->lean, MIMD_LEAN_UP), FX_ONE - MIMD_LEAN_UP);

	return fx_mul(fx_mul(fx_mul(fx_mul(used, most), sure), sure), fx_ratio(bid - price, bid));
}

/* What haste takes from a round whose price was over the bid, and which the law cut by cut. */
static inline __u64 mimd_fall(const struct mimd_flow *flow, __u32 bid, __u32 price, __u64 used,
			      __u64 cut)
{
	__u64 gain = fx_mul(fx_excess(MIMD_LEAN_DOWN, flow->lean),
			    flow->lossy ? MIMD_FALL_LOSSY : MIMD_FALL_CALM);
	__u32 most = flow->lossy ? MIMD_FALL_MOST_LOSSY : MIMD_FALL_MOST_CALM;

	return fx_min(fx_mul(used, fx_ratio(fx_mul(gain, price - bid), bid)),
		      fx_excess(fx_mul(used, most), cut));
}

/* What evening adds. It fades with the lean, so that it does little for an outbid flow. */
static inline __s64 mimd_even(const struct mimd_flow *flow, struct mimd_law law, __u64 used)
{
	__u64 half = fx_from_int(MIMD_EVEN_HALF);
	__u64 step = fx_mul(mimd_law_change(law, used, 0), MIMD_EVEN_MOST);

	step = fx_mul(step, fx_ratio(half, half + flow->window));
	return (__s64)fx_mul(step, fx_ratio(flow->lean, MIMD_LEVEL));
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
 * A change of window moves the queue by that share of the round trip. On a path
 * much longer than the delay target, full steps would overshoot it and swing.
 */
static inline __u32 mimd_damping(const struct mimd_params *params, const struct mimd_round *round)
{
	__u64 rtt_us = (__u64)round->base_rtt_us + round->queue_us;

	if (!params->delay_target_us)
		return FX_ONE;
	return fx_ratio(fx_mul(params->delay_target_us, MIMD_DELAY_GAIN) + 1,
			fx_mul(fx_mul(rtt_us, params->epsilon), params->law.beta));
}

/* Ends a round in STEADY. */
static inline void mimd_end_round(struct mimd_flow *flow, const struct mimd_params *params,
				  const struct mimd_round *round)
{
	__u32 price = mimd_price(params, round), bid = params->law.bid, clear;
	__u64 used = fx_min(round->used, 2 * flow->window);
	__u64 moved = fx_mul(used, mimd_damping(params, round));
	__s64 change = mimd_law_change(params->law, round->lost ? used : moved, price);

	mimd_remember(flow, params, round);
	clear = mimd_path_is_clear(flow, params, round);
	mimd_update_lean(flow, params, round, price, clear);
	if (!params->bare) {
		__u32 gone = mimd_queue_is_gone(flow, round);
		__u32 most = flow->lossy && !gone ? MIMD_RISE_LOSSY : MIMD_RISE_CALM;

		/* Where no queue shows that the path is still full, a clear run outweighs debt. */
		if (price > bid)
			change -= (__s64)mimd_fall(flow, bid, price, moved, -change);
		else if (!flow->debt || gone || (clear && !flow->loss_queue_us))
			change += (__s64)mimd_rise(flow, bid, price, moved, most);
		change += mimd_even(flow, params->law, moved);
	}

	/* A window that is not being filled has not been tested, and must not grow. */
	if (change < 0 || !(round->limited || flow->window > used + used / 2 + fx_from_int(3)))
		flow->window = mimd_apply(flow->window, change, MIMD_FLOOR);

	flow->price = (__u32)fx_blend(flow->price, price,
				      (__u32)fx_min(fx_ratio(round->sent, 1024), FX(1, 16)));
}

#endif /* LINMIMD_MIMD_FLOW_H */
