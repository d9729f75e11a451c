/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One flow under the Linear MIMD law, whatever its transport.
 *
 * A flow has a bid, which is its value and a curve of its rate (mimd_curve.h). Its path has
 * a price, the sum of those of its links. For each packet that is answered, the window takes
 * one step:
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
 *	  doubles each    the price passes     one step for     climbs    | the price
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

#include "mimd_start.h"

/* Takes in one acknowledgment. */
static inline void mimd_answer(struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 cost = mimd_in_bids(news->marked, flow->mark_bid) + mimd_delay_cost(flow, news);
	__u32 late = flow->delay_bid_ns && news->queue_us * 4000ULL > flow->delay_bid_ns;
	__u32 priced = news->lost || news->marked || late;
	__u32 sent = news->delivered + news->lost, halved;
	__u64 earned, paid;

	flow->sent += sent;
	if (flow->starting) {
		mimd_start(flow, news, cost);
		return;
	}
	if (flow->stale)
		return;
	if (priced)
		cost += mimd_answer_loss(flow, news, late ? news->delivered : news->marked);
	/* A price that is far over a low bid must not take more than half in a round. */
	halved = flow->window >= MIMD_FLOOR && mimd_gain_on(flow, flow->spent) >= flow->window;
	flow->spent = fx_min(flow->spent + cost, MIMD_MOST_COST);
	if (flow->bare || halved)
		return;

	earned = fx_min((__u64)sent * flow->gain, MIMD_MAX_WINDOW);
	paid = mimd_gain_on(flow, cost);
	/* Under a packet each is a round, and one signal must not take all there is. */
	if (flow->window < FX_ONE) {
		__u32 share = (__u32)fx_min(flow->window + flow->window / 2, FX_ONE);

		earned = fx_mul_up(earned, share);
		paid = fx_mul(paid, share);
		/* Steps up and down by the same share would lose on average, and a crowd its due. */
		if (news->crowd && paid > earned)
			paid = earned + fx_mul(flow->window, fx_ratio(paid - earned, flow->window +
								      (paid - earned) / 2));
	}
	/*
	 * A policer drops in runs, which would leave a small window far under what the path
	 * carries. While packets still get through in pairs, loss stops at the floor.
	 */
	if (news->lost && flow->lossy > 0 && news->carried > 1)
		paid = fx_min(paid, fx_excess(flow->window + earned, MIMD_FLOOR));
	if (priced || mimd_is_queued(news))
		mimd_end_lull(flow, news);
	else
		earned = fx_max(earned, mimd_hasten(flow, news));

	/* A window that is not being filled has not been tested, but it may win back what it paid. */
	if (!news->limited || paid > earned || mimd_packets(flow) < flow->peak)
		mimd_step(flow, (__s64)earned - (__s64)paid, news);
}

/* The paper's law: once a round, window *= 1 + beta * (epsilon * val - lsr). */
static inline __s64 mimd_bare_change(const struct mimd_flow *flow)
{
	__u64 most = mimd_in_bids(flow->sent, flow->loss_bid);

	return (__s64)fx_min((__u64)flow->sent * flow->gain, MIMD_MAX_WINDOW) -
	       (__s64)mimd_gain_on(flow, fx_min(flow->spent, most));
}

/* Ends a round of round_us: when a packet sent within it is answered. news is the latest. */
static inline void mimd_end_round(struct mimd_flow *flow, const struct mimd_params *params,
				  const struct mimd_news *news, __u32 round_us)
{
	if (flow->sent && round_us)
		mimd_follow_rate(flow, round_us);
	if (!flow->starting && flow->sent && !flow->stale) {
		__s64 change = 0;

		if (flow->bare)
			change = mimd_bare_change(flow);
		else if (mimd_accelerates(flow, params, news))
			change = mimd_accelerate(flow, news);
		if (change < 0 || !news->limited)
			mimd_step(flow, change, news);
		flow->room += flow->room != 0;
		mimd_count_quiet(flow);
		mimd_follow_price(flow, news);
	}
	if (flow->starting)
		mimd_look_for_others(flow, news);
	else
		flow->spent = 0;
	flow->sent = 0;
	flow->stale = 0;
	mimd_plan(flow, params, news);
}

#endif /* LINMIMD_MIMD_FLOW_H */
