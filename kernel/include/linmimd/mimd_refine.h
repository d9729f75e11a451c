/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a flow adds to the law's change in each round.
 *
 * - Haste. The law grows a window by at most beta * bid a round, about 2%. A
 *   flow that has long seen a price well away from its bid moves faster. It
 *   does not hasten upwards while it has lost more than its bid pays for, which
 *   keeps its mean price at its bid.
 * - Evening. The law is content with any split between equal bids, so a small
 *   window bids a little more.
 *
 * The constants were found by search, over the lab's scenarios and random
 * networks. docs/algorithm.md gives their effect on the equilibrium.
 */
#ifndef LINMIMD_MIMD_REFINE_H
#define LINMIMD_MIMD_REFINE_H

#include "mimd_state.h"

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

/* The smallest window raises its bid by this much; one of _HALF packets, by half that. */
#define MIMD_EVEN_MOST		FX(35, 100)
#define MIMD_EVEN_HALF		18

/* Whether the queue that caused the last loss has gone. */
static inline __u32 mimd_queue_is_gone(const struct mimd_flow *flow, const struct mimd_round *round)
{
	return flow->lossy && flow->clean && flow->busy_queue_us > round->base_rtt_us / 8 &&
	       round->queue_us < fx_mul(flow->busy_queue_us, MIMD_QUEUE_GONE);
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

#endif /* LINMIMD_MIMD_REFINE_H */
