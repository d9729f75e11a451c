/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Larger steps for a flow that steers by loss, sparse marks or delay, whose gain is small. Where
 * marks are dense, skip this file.
 *
 * Once the recent price differs from the bid by more than _MARGIN and its own sampling error, a
 * round adds up to _RISE, or takes up to _FALL. Falling frees the link for a dearer flow. Such
 * signals are scant evidence, so a fall is scaled by the queue's share of the round trip, which a
 * mistake may take without idling the link, or by _LEAST_FALL.
 */
#ifndef LINMIMD_MIMD_ACCELERATE_H
#define LINMIMD_MIMD_ACCELERATE_H

#include "mimd_floor.h"

#define MIMD_MARGIN		(MIMD_PAR / 10)
#define MIMD_RISE		FX(1, 16)
#define MIMD_FALL		FX(1, 2)
#define MIMD_LEAST_FALL		FX(1, 8)

/* flow->recent has this many fewer bits of fraction, and so goes up to four bids. */
#define MIMD_RECENT_SHIFT	2

static inline __u32 mimd_accelerates(const struct mimd_flow *flow, const struct mimd_params *params,
				     const struct mimd_news *news)
{
	return (mimd_is_sparse(flow, params) || flow->delay_bid_ns) && !mimd_is_reno(flow, news);
}

/* Enters the round that is ending in the recent price, and returns the change that it adds. */
static inline __s64 mimd_accelerate(struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 ratio = fx_div64(flow->spent, flow->sent), error, off, step;
	__u32 recent = (__u32)flow->recent << MIMD_RECENT_SHIFT;
	__u32 weight = mimd_weight(flow, recent, 2);

	recent = (__u32)fx_min(fx_blend(recent, ratio, weight), 0xffffU << MIMD_RECENT_SHIFT);
	/* Otherwise a trickle would earn acceleration. */
	if (!news->limited || recent >= MIMD_PAR - MIMD_MARGIN)
		flow->recent = (__u16)(recent >> MIMD_RECENT_SHIFT);

	/* Losses come in bursts, as at a policer, so a great distance is no better evidence. */
	off = fx_min(fx_excess(recent, MIMD_PAR) + fx_excess(MIMD_PAR, recent), MIMD_PAR);
	/* Both are squares. The further the distance passes the error, the nearer the full step. */
	error = (__u64)MIMD_MARGIN * MIMD_MARGIN + fx_ratio(weight, mimd_due_signals(flow)) / 2;
	step = fx_mul(flow->window, FX_ONE - fx_ratio(error, off * off));

	/* This round must agree, so that it stops as soon as the price has turned. */
	if (recent < MIMD_PAR)
		return (__s64)fx_mul(fx_mul(step, MIMD_RISE),
				     fx_ratio(fx_excess(MIMD_PAR, ratio), MIMD_PAR));
	step = fx_mul(step, fx_max(mimd_queue_share(flow, news->base_rtt_us), MIMD_LEAST_FALL));
	return -(__s64)fx_mul(fx_mul(step, MIMD_FALL),
			      fx_ratio(fx_excess(ratio, MIMD_PAR), MIMD_PAR));
}

#endif /* LINMIMD_MIMD_ACCELERATE_H */
