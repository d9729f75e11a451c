/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a flow bids in each signal, what signals cost it, and how large its steps may be. */
#ifndef LINMIMD_MIMD_BID_H
#define LINMIMD_MIMD_BID_H

#include "mimd_fifo.h"
#include "mimd_marks.h"

/*
 * Evening. The law is content with any split between equal values, so the smaller flow bids a
 * little more: _PER_DOUBLING less for each doubling of its rate over a packet a millisecond.
 * A window of a few packets hears mostly noise, and adds _SMALL / (window + _SMALL + 1).
 * Dense marks come in runs that can cover all of it, so there it takes _SMALL_MARKED.
 */
#define MIMD_EVEN_PER_DOUBLING	FX(1, 75)
#define MIMD_EVEN_SMALL		FX(5, 4)
#define MIMD_EVEN_SMALL_MARKED	FX(3, 2)

/*
 * With dense marks, a round on a free path adds _GAIN * bid / (bid + _KNEE). More would
 * oscillate on long paths. The knee keeps a single mark from costing a low bid too much.
 */
#define MIMD_MARK_GAIN		FX(1, 8)
#define MIMD_MARK_KNEE		FX(1, 4)

/* With the delay price, a round corrects this much of the queue's error, within _MARK_GAIN. */
#define MIMD_DELAY_GAIN		FX(1, 2)

/* Whether the flow steers by rare signals, for which the paper's small steps are the limit. */
static inline __u32 mimd_is_sparse(const struct mimd_flow *flow, const struct mimd_params *params)
{
	return params->bare || flow->lossy > 0 || (params->sparse && !params->delay_target_us);
}

/* The value after evening; under 2. */
static inline __u32 mimd_evened_val(const struct mimd_flow *flow, const struct mimd_params *params,
				    __u32 rtt_us)
{
	__u64 val = fx_from_ppm(params->val_ppm), factor = FX_ONE, more, less;
	__u64 small = mimd_is_sparse(flow, params) || params->delay_target_us ?
		      MIMD_EVEN_SMALL : MIMD_EVEN_SMALL_MARKED;

	if (params->bare || flow->starting)
		return (__u32)val;
	factor += fx_ratio(small, flow->window + small + FX_ONE);
	/* log2(window / rtt in ms), in two parts that are both positive. */
	less = fx_log2_q16(flow->window) + fx_log2_q16(1000);
	more = fx_log2_q16(rtt_us) + (FX_SHIFT << 16);
	factor += fx_mul(more << (FX_SHIFT - 16), MIMD_EVEN_PER_DOUBLING);
	factor -= fx_mul(less << (FX_SHIFT - 16), MIMD_EVEN_PER_DOUBLING);
	return (__u32)fx_mul_up(val, (__u32)fx_min(factor, 2ULL * FX_ONE - 2));
}

static inline void mimd_plan(struct mimd_flow *flow, const struct mimd_params *params,
			     const struct mimd_news *news)
{
	__u32 rtt_us = mimd_rtt_us(news);
	__u32 val = mimd_evened_val(flow, params, rtt_us);
	__u64 delay_bid_ns = fx_mul_up(params->delay_target_us * 1000ULL, val);
	__u64 gain;

	flow->bare = params->bare != 0;
	flow->loss_bid = (__u32)fx_mul_up(fx_from_ppm(params->epsilon_ppm), val);
	flow->mark_bid = params->sparse || params->bare ? flow->loss_bid : mimd_marked_at(val);
	flow->delay_bid_ns = (__u32)delay_bid_ns;

	if (mimd_is_sparse(flow, params))
		gain = fx_mul_up(flow->loss_bid, fx_from_ppm(params->beta_ppm));
	else if (delay_bid_ns)
		gain = fx_min(fx_mul_up(fx_ratio(delay_bid_ns, rtt_us * 1000ULL), MIMD_DELAY_GAIN),
			      MIMD_MARK_GAIN);
	else
		gain = fx_mul_up(fx_ratio(flow->mark_bid, flow->mark_bid + MIMD_MARK_KNEE),
				 MIMD_MARK_GAIN);
	if (mimd_is_reno(flow, news))
		gain = fx_min(gain, fx_ratio(val, flow->window));
	/* A round that is stretched to min_round_us holds several windows. */
	flow->gain = (__u32)fx_mul_up(gain, fx_ratio(rtt_us, params->min_round_us));
	flow->stretch = fx_top_bit(fx_div64(params->min_round_us, rtt_us));
	flow->surge = flow->lossy > 0 && !news->no_sack ? mimd_mean_surge(flow, news->base_rtt_us) : 0;
}

/* No cost is greater than this, so that a few may be added. */
#define MIMD_MOST_COST		(1ULL << 60)

static inline __u64 mimd_times(__u32 packets, __u64 cost)
{
	__u64 product;

	if (__builtin_mul_overflow(cost, (__u64)packets, &product))
		return MIMD_MOST_COST;
	return fx_min(product, MIMD_MOST_COST);
}

/* This many signals, as the packets that would pay for them at this bid. */
static inline __u64 mimd_in_bids(__u32 signals, __u32 bid)
{
	return signals ? mimd_times(signals, fx_div64(1ULL << (FX_SHIFT + MIMD_SHIFT), bid)) : 0;
}

static inline __u64 mimd_delay_cost(const struct mimd_flow *flow, const struct mimd_news *news)
{
	if (!flow->delay_bid_ns)
		return 0;
	return mimd_times(news->delivered,
			  fx_div64(news->queue_us * 1000ULL * MIMD_PAR, flow->delay_bid_ns));
}

/* gain * cost, where the cost is in bids. */
static inline __u64 mimd_gain_on(const struct mimd_flow *flow, __u64 cost)
{
	return fx_min(fx_mul(cost, flow->gain), MIMD_MAX_WINDOW >> (FX_SHIFT - MIMD_SHIFT)) <<
	       (FX_SHIFT - MIMD_SHIFT);
}

#endif /* LINMIMD_MIMD_BID_H */
