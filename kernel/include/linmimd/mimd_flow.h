/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One flow under the Linear MIMD law, whatever its transport.
 *
 * A flow has a bid, its value. Its path has a price, the sum of those of its links.
 * For each packet that is answered, the window takes one step:
 *
 *	window += gain * (1 - price / bid)
 *
 * So it grows while the price is under the bid, and shrinks while it is over. Links raise
 * their price until they are just full, and the rates that result maximise the sum of
 * value * rate. The price is read in three ways, which add up:
 *
 *	signal	a price of p shows as
 *	marks	the share 1 - 2^-p of packets marked		(mimd_marks.h)
 *	loss	the share epsilon * p lost: the paper's law	(mimd_law.h)
 *	delay	a queue of p * target, if a target is set	(mimd_delay.h)
 *
 *	              new flow, timeout, pause
 *	         +--------------------------------+
 *	         v                                |
 *	       START -------------------------> STEADY <------------------+
 *	  doubles each    the price passes     one step for     climbs    | the queue
 *	  round trip      the bid, or it is    each packet      back to   | has gone
 *	                  back at its peak        |             its peak  |
 *	                                          +---> on its floor -----+
 *	                                          outbid
 *
 * A transport calls mimd_answer() for each acknowledgment, and mimd_end_round() once a
 * round trip. mimd_pace.h says how to spend the window.
 */
#ifndef LINMIMD_MIMD_FLOW_H
#define LINMIMD_MIMD_FLOW_H

#include "mimd_floor.h"
#include "mimd_start.h"
#include "mimd_trend.h"

/* Takes in one acknowledgment. */
static inline void mimd_answer(struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 cost = mimd_in_bids(news->marked, flow->mark_bid) + mimd_delay_cost(flow, news);
	__u32 late = flow->delay_bid_ns && news->queue_us * 1000ULL > flow->delay_bid_ns;
	__u32 sent = news->delivered + news->lost;
	__u64 earned, paid;

	if (flow->starting) {
		mimd_start(flow, news, cost);
		return;
	}
	if (flow->stale)
		return;

	/* Whatever the gain, a loss takes no more than the packet that did not fit. */
	if (!mimd_is_reno(flow, news))
		cost += mimd_in_bids(news->lost, (__u32)fx_max(flow->loss_bid, flow->gain));
	flow->spent = fx_min(flow->spent + cost, MIMD_MOST_COST);
	flow->sent += sent;
	if (flow->bare)
		return;
	if (news->lost || news->marked || late)
		mimd_weigh_loss(flow, news->lost, late ? news->delivered : news->marked);

	earned = fx_min((__u64)sent * flow->gain, MIMD_MAX_WINDOW);
	paid = mimd_gain_on(flow, cost);
	/* Under the floor each packet is a round, and one signal must not take all there is. */
	if (flow->window < MIMD_FLOOR) {
		earned = fx_mul_up(earned, fx_ratio(flow->window, MIMD_FLOOR));
		paid = fx_mul(paid, fx_ratio(flow->window, MIMD_FLOOR));
	}
	/*
	 * A policer drops in runs, which would leave a small window far under what the path
	 * carries. While packets still get through in pairs, loss stops at the floor.
	 */
	if (news->lost && flow->lossy > 0 && news->carried > 1)
		paid = fx_min(paid, fx_excess(flow->window + earned, MIMD_FLOOR));
	earned += mimd_come_back(flow, news, news->lost || news->marked || late);

	/* A window that is not being filled has not been tested. It falls only if it is outbid. */
	if (news->limited && (earned > paid || (flow->recent < MIMD_PAR && !news->lost)))
		return;
	mimd_step(flow, (__s64)earned - (__s64)paid, news);
}

/* The paper's law: once a round, window *= 1 + beta * (epsilon * val - lsr). */
static inline __s64 mimd_bare_change(const struct mimd_flow *flow)
{
	__u64 most = mimd_in_bids(flow->sent, flow->loss_bid);

	return (__s64)fx_min((__u64)flow->sent * flow->gain, MIMD_MAX_WINDOW) -
	       (__s64)mimd_gain_on(flow, fx_min(flow->spent, most));
}

/* Ends a round: when a packet that was sent within it is answered. news is the latest. */
static inline void mimd_end_round(struct mimd_flow *flow, const struct mimd_params *params,
				  const struct mimd_news *news)
{
	if (!flow->starting && flow->sent) {
		__u32 before = flow->recent;
		__s64 change = mimd_accelerate(flow, params, news);

		if (flow->bare)
			change = mimd_bare_change(flow);
		if (mimd_is_reno(flow, news))
			change = 0;
		if (change < 0 || !news->limited)
			mimd_step(flow, change, news);
		/* Otherwise a trickle would earn acceleration. */
		if (news->limited)
			flow->recent = (__u32)fx_max(flow->recent,
						     fx_min(before, MIMD_PAR - MIMD_MARGIN));
		mimd_follow_peak(flow);
		flow->spent = 0;
	}
	flow->sent = 0;
	flow->stale = 0;
	mimd_plan(flow, params, news);
}

#endif /* LINMIMD_MIMD_FLOW_H */
