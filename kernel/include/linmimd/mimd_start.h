/* SPDX-License-Identifier: GPL-2.0-or-later */
/* START: the window doubles each round trip, until it meets the price or its peak. */
#ifndef LINMIMD_MIMD_START_H
#define LINMIMD_MIMD_START_H

#include "mimd_bid.h"

#define MIMD_INITIAL_WINDOW	10U

/*
 * START ends when marks run this many packets ahead of the bid. Marks come in runs, so it
 * must bear most of an initial window, and more as it grows. Two losses end it.
 */
#define MIMD_START_MARKS	7
#define MIMD_START_SHARE	FX(1, 32)
#define MIMD_START_LOSS		6

/* Enters STEADY with this window. */
static inline void mimd_settle(struct mimd_flow *flow, __u64 window)
{
	flow->window = mimd_apply(window, 0, 1);
	flow->starting = 0;
	flow->spent = 0;
	flow->sent = 0;
	flow->peak = mimd_packets(flow);
}

/* Until a mark shows otherwise, the path is taken for a FIFO. */
static inline void mimd_init(struct mimd_flow *flow, const struct mimd_params *params,
			     __u32 packets, __u32 rtt_us)
{
	struct mimd_news news;

	__builtin_memset(&news, 0, sizeof(news));
	__builtin_memset(flow, 0, sizeof(*flow));
	news.base_rtt_us = rtt_us;
	flow->window = fx_from_int(packets);
	flow->starting = 1;
	flow->lossy = 1;
	flow->recent = MIMD_PAR;
	mimd_plan(flow, params, &news);
}

/* Falls back to a smaller window, from which START leads to the present one. */
static inline void mimd_restart(struct mimd_flow *flow, __u32 packets)
{
	if (fx_from_int(packets) >= flow->window)
		return;
	if (!flow->starting)
		flow->peak = mimd_packets(flow);
	flow->window = fx_from_int(packets);
	flow->starting = 1;
	flow->spent = 0;
}

/* Enters START again, with no bound from the past. */
static inline void mimd_start_over(struct mimd_flow *flow)
{
	flow->starting = 1;
	flow->peak = 0;
	flow->spent = 0;
	flow->recent = MIMD_PAR;
}

/* A flow on its floor would be slow to learn that it can afford more. It makes a new start. */
static inline void mimd_revalue(struct mimd_flow *flow, __u32 old_val, __u32 new_val)
{
	if (2ULL * new_val < 3ULL * old_val)
		return;
	mimd_start_over(flow);
	flow->usual = (__u32)fx_mul(flow->usual, fx_ratio(old_val, new_val));
}

/* START: a packet more for each one delivered. cost is that of the marks and the delay. */
static inline void mimd_start(struct mimd_flow *flow, const struct mimd_news *news, __u64 cost)
{
	/* Where marks are sparse, they weigh as losses do. */
	__u32 sparse = flow->mark_bid == flow->loss_bid;
	__u64 marks = fx_from_int(MIMD_START_MARKS) + fx_mul(flow->window, MIMD_START_SHARE);
	__u64 carried = fx_min(flow->window, fx_from_int((__u32)fx_max(news->carried, 1)));

	cost += mimd_in_bids(news->lost * (sparse ? 1 : MIMD_START_LOSS), flow->mark_bid);
	flow->spent = fx_min(fx_excess(flow->spent + cost, (__u64)news->delivered << MIMD_SHIFT),
			     MIMD_MOST_COST);
	if (news->marked || flow->delay_bid_ns)
		flow->lossy = -MIMD_LOSS_MEMORY;

	/* Each loss of an overshoot would take a round trip to mend, so it stops at any queue. */
	if (mimd_is_reno(flow, news) && (news->lost || news->queue_us > news->base_rtt_us / 8 + 1000))
		flow->spent = MIMD_MOST_COST;

	if (fx_mul(flow->spent, flow->mark_bid) >
	    fx_div64(marks >> (FX_SHIFT - MIMD_SHIFT), sparse ? MIMD_START_LOSS : 1)) {
		/* It keeps what the path delivered, less any part that filled a whole buffer. */
		if (flow->lossy > 0)
			carried = fx_mul(carried, fx_ratio(news->base_rtt_us + 1ULL, mimd_rtt_us(news)));
		mimd_settle(flow, fx_max(carried, FX_ONE));
		flow->busy_queue_us = news->queue_us;
		flow->stale = 1;
	} else if (!news->limited) {
		__u64 earned = fx_from_int(news->delivered) >> mimd_is_reno(flow, news);

		flow->window = mimd_apply(flow->window, (__s64)earned, 1);
		if (flow->peak && flow->window >= fx_from_int(flow->peak))
			mimd_settle(flow, fx_from_int(flow->peak));
	}
}

#endif /* LINMIMD_MIMD_START_H */
