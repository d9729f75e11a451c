/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The price over many rounds, and larger steps while it is far from the bid. */
#ifndef LINMIMD_MIMD_TREND_H
#define LINMIMD_MIMD_TREND_H

#include "mimd_bid.h"

/* The recent price covers _ROUNDS, and at least _SIGNALS. The usual one needs more. */
#define MIMD_RECENT_ROUNDS	16
#define MIMD_RECENT_SIGNALS	2
#define MIMD_USUAL_SIGNALS	16
/* No average goes above this many bids, so that one burst of loss is soon forgotten. */
#define MIMD_MOST_RATIO		(4 * MIMD_PAR)

/*
 * Acceleration. Once the recent price differs from the bid by more than _MARGIN and its own
 * sampling error, a round adds up to _RISE, or takes up to _FALL. Falling frees the link
 * for a dearer flow. Sparse signals are scant evidence, so there a fall is scaled by the queue's
 * share of the round trip, which a mistake may take without idling the link, or by _LEAST_FALL.
 */
#define MIMD_MARGIN		(MIMD_PAR / 10)
#define MIMD_RISE		FX(1, 16)
#define MIMD_FALL		FX(1, 2)
#define MIMD_LEAST_FALL		FX(1, 8)

/* The weight of a round with this many signals, in an average that needs more of them. */
static inline __u32 mimd_weight(__u64 signals, __u32 average, __u32 needed)
{
	/* A high price sends signals the faster. */
	signals = (signals >> MIMD_SHIFT / 2) * (fx_max(average, MIMD_PAR) >> MIMD_SHIFT / 2);
	return (__u32)fx_min(signals / needed, FX(1, MIMD_RECENT_ROUNDS));
}

/* Enters the round that is ending in the averages, and returns the change that it adds. */
static inline __s64 mimd_accelerate(struct mimd_flow *flow, const struct mimd_params *params,
				    const struct mimd_news *news)
{
	__u32 sparse = mimd_is_sparse(flow, params);
	__u32 bid = sparse ? flow->loss_bid : flow->delay_bid_ns ? FX_ONE : flow->mark_bid;
	/* How many signals the round would have drawn at a price equal to the bid. */
	__u64 signals = fx_min((__u64)flow->sent * bid, fx_from_int(1U << 12));
	__u64 ratio = fx_div64(flow->spent, flow->sent), error, off, step;
	__u32 weight = mimd_weight(signals, flow->usual, MIMD_USUAL_SIGNALS);

	flow->usual = (__u32)fx_min(fx_blend(flow->usual, ratio, weight), ~0U);
	weight = mimd_weight(signals, flow->recent, MIMD_RECENT_SIGNALS);
	flow->recent = (__u32)fx_min(fx_blend(flow->recent, ratio, weight), MIMD_MOST_RATIO);

	/* Both are squares. The further the distance passes the error, the nearer the full step. */
	off = fx_excess(flow->recent, MIMD_PAR) + fx_excess(MIMD_PAR, flow->recent);
	/* Losses come in bursts, as at a policer, so a great distance is no better evidence. */
	if (sparse)
		off = fx_min(off, MIMD_PAR);
	error = (__u64)MIMD_MARGIN * MIMD_MARGIN + fx_ratio(weight, signals) / 2;
	step = fx_mul(flow->window, FX_ONE - fx_ratio(error, off * off));

	/* This round must agree, so that it stops as soon as the price has turned. */
	if (flow->recent < MIMD_PAR)
		return (__s64)fx_mul(fx_mul(step, MIMD_RISE),
				     fx_ratio(fx_excess(MIMD_PAR, ratio), MIMD_PAR));
	if (sparse)
		step = fx_mul(step, fx_max(mimd_queue_share(flow, news->base_rtt_us), MIMD_LEAST_FALL));
	return -(__s64)fx_mul(fx_mul(step, MIMD_FALL),
			      fx_ratio(fx_excess(ratio, MIMD_PAR), MIMD_PAR));
}

/* The path's usual price, in units of value. */
static inline __u64 mimd_price(const struct mimd_flow *flow, const struct mimd_params *params)
{
	__u64 ratio = (__u64)flow->usual << (FX_SHIFT - MIMD_SHIFT);

	if (!mimd_is_sparse(flow, params) && !flow->delay_bid_ns)
		return mimd_price_at((__u32)fx_min(fx_mul(ratio, flow->mark_bid), FX_ONE));
	return fx_div64(fx_mul(ratio, flow->loss_bid), params->epsilon_ppm) * 1000000;
}

#endif /* LINMIMD_MIMD_TREND_H */
