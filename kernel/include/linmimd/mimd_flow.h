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
 * value * rate. The price is read in three ways. One is the flow's signal, which sets its gain:
 *
 *	signal	a price of p shows as			it is chosen
 *	MARKS	the share 1 - 2^-p of packets marked	while a marker sets half of the price
 *	DELAY	a queue of p * target			otherwise
 *	LOSS	the share epsilon * p lost		where there is no queue to read
 *
 * Marks and loss are always paid. A marker keeps a queue of its own choosing, so under MARKS delay is free.
 *
 *	              the price passes the bid,            a queue outlasts a drain,
 *	              or it is back at its peak            or overflows its buffer
 *	  SLOW_START --------------------------> STEADY -----------------------------> COMPETING
 *	      ^                                   |   ^     a drain empties the queue     |
 *	      +------ new flow, timeout, pause ---+   +-----------------------------------+
 *
 * For each acknowledgment a transport calls mimd_measure() and mimd_answer(), and once a round trip
 * mimd_end_round(). mimd_pace.h says how to spend the window, and mimd_law.h has the paper's own law.
 */
#ifndef LINMIMD_MIMD_FLOW_H
#define LINMIMD_MIMD_FLOW_H

#include "mimd_epoch.h"
#include "mimd_start.h"

/* gain * cost, in packets. */
static inline __u64 mimd_gain_on(const struct mimd_flow *flow, __u64 cost)
{
	return fx_min(fx_mul(cost, flow->gain), MIMD_MAX_WINDOW >> (FX_SHIFT - MIMD_SHIFT)) <<
	       (FX_SHIFT - MIMD_SHIFT);
}

/* The law's step, for packets that have cost this much. */
static inline void mimd_pay(struct mimd_flow *flow, const struct mimd_params *params,
			    const struct mimd_news *news, __u64 cost)
{
	__u64 earned = fx_min(((__u64)news->delivered + news->lost) * flow->gain, MIMD_MAX_WINDOW);
	__u64 paid = mimd_gain_on(flow, cost);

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
	if (cost > (__u64)news->delivered * (MIMD_PAR / 2 + 1) || news->lost || news->marked ||
	    news->warned || mimd_is_queued(news))
		mimd_end_lull(flow, params, news);
	else
		earned = fx_max(earned, mimd_hasten(flow, params, news));

	/* A window that is not being filled has not been tested, but it may win back what it paid. */
	if (!news->limited || paid > earned || mimd_packets(flow) < flow->peak)
		mimd_step(flow, params, news, (__s64)earned - (__s64)paid);
}

/* Takes in one acknowledgment. */
static inline void mimd_answer(struct mimd_flow *flow, const struct mimd_params *params,
			       const struct mimd_news *news)
{
	__u64 cost = mimd_in_bids(news->marked, flow->mark_bid) + mimd_delay_cost(flow, params, news);
	__u32 lost = news->lost + (mimd_is_auto(params) ? 0 : news->warned), halved;

	flow->sent += news->delivered + news->lost;
	flow->marks = mimd_u16((__u64)flow->marks + news->marked);
	flow->losses = mimd_u16((__u64)flow->losses + lost);
	if (news->warned && mimd_is_auto(params)) {
		flow->stale |= flow->signal == MIMD_MARKS && !mimd_is_starting(flow);
		flow->signal = mimd_signal_without_marks(flow, params);
		flow->doubt = MIMD_NO_MARKER;
	}
	if (news->lost || news->warned)
		mimd_answer_loss(flow, params, news);
	if (mimd_is_starting(flow)) {
		mimd_start(flow, params, news, cost);
		return;
	}
	/* A drain, and the round trip in which the queue comes back, say nothing of the price. */
	flow->stale |= mimd_drains(flow) && mimd_sent_at(news) < MIMD_DRAIN + mimd_rtt_us(news);
	if (flow->stale)
		return;
	/* Whatever the gain, a loss takes no more than the packet that did not fit. */
	if (lost)
		cost += mimd_in_bids(lost, (__u32)fx_max(mimd_loss_bid(flow, params), flow->gain));
	/* A price that is far over a low bid must not take more than half in a round. */
	halved = flow->window >= MIMD_FLOOR &&
		 mimd_gain_on(flow, (__u64)flow->spent << (MIMD_SHIFT - 8)) >= flow->window;
	flow->spent = (__u32)fx_min(flow->spent + (cost >> (MIMD_SHIFT - 8)), ~0U);
	if (!flow->bare && !halved)
		mimd_pay(flow, params, news, cost);
}

/*
 * The gain of delay or loss is small, and would be slow to cross a wide gap between price and bid. So a
 * round also moves by 1/32 of the gap on which it and the usual price agree. A fall may take as much more
 * as there is queue. A rise may be four times the gain, unless that could overflow a buffer, as
 * it could where there is no queue yet to answer it.
 */
static inline __s64 mimd_accelerate(const struct mimd_flow *flow, const struct mimd_params *params,
				    const struct mimd_news *news)
{
	__u64 now = mimd_round_ratio(flow), more = 0;
	__u64 ratio = fx_max(fx_min(now, flow->usual), fx_min(fx_max(now, flow->usual), MIMD_PAR));
	__u32 gap = FX_ONE - fx_ratio(fx_min(ratio, MIMD_PAR), fx_max(ratio, MIMD_PAR));

	/* Losses alone are scant evidence of a small gap, and their gain is far too small for a large one. */
	if (!params->delay_target_us)
		gap = (__u32)fx_min(3 * fx_excess(gap, FX(1, 8)), FX_ONE);
	if (ratio >= MIMD_PAR) {
		more = fx_min(gap / 6, fx_ratio(news->queue_us, mimd_rtt_us(news)));
		return -(__s64)fx_mul(flow->window, gap / 32 + (__u32)more);
	}
	if (mimd_packets(flow) > 4 && !flow->overflowed && !flow->wary)
		more = fx_mul(fx_mul(4 * fx_min(flow->gain, MIMD_GAIN), gap), gap);
	else if (flow->top && flow->signal == MIMD_DELAY && gap < FX(1, 2))
		more = fx_mul(fx_mul(4ULL * MIMD_GAIN, gap), gap);
	return (__s64)fx_mul(flow->window, gap / 32 + (__u32)more);
}

/* The paper's law, with nothing added. To it a mark is a loss. A stretched round counts as one. */
static inline __s64 mimd_bare_change(const struct mimd_flow *flow, const struct mimd_params *params,
				     const struct mimd_news *news)
{
	struct mimd_law law = { mimd_loss_bid(flow, params), fx_from_ppm(params->beta_ppm) };
	__u32 round_trips = fx_ratio(mimd_rtt_us(news), params->min_round_us);

	return mimd_law_change(law, fx_mul(fx_from_int(flow->sent), round_trips), fx_ratio(flow->losses, flow->sent));
}

/* Ends a round of round_us: when a packet sent within it is answered. news is the latest. */
static inline void mimd_end_round(struct mimd_flow *flow, const struct mimd_params *params,
				  const struct mimd_news *news, __u32 round_us)
{
	if (flow->sent && round_us && !flow->stale)
		mimd_follow_rate(flow, round_us);
	if (!mimd_is_starting(flow) && flow->sent && !flow->stale) {
		__s64 change = 0;

		if (flow->bare)
			change = mimd_bare_change(flow, params, news);
		else if (flow->signal != MIMD_MARKS)
			change = mimd_accelerate(flow, params, news);
		if (change < 0 || !news->limited)
			mimd_step(flow, params, news, change);
		mimd_count_quiet(flow, news);
		mimd_follow_price(flow, params, news);
	}
	if (mimd_is_starting(flow)) {
		mimd_look_for_others(flow, news);
	} else {
		mimd_grow_shadow(flow, news, round_us);
		flow->spent = 0;
	}
	mimd_follow_epoch(flow, params, news);
	mimd_choose_signal(flow, params, news);
	mimd_count_losses(flow);
	fx_forget();
	mimd_plan(flow, params, news);
	flow->sent = 0;
	flow->marks = 0;
	flow->stale = 0;
	flow->priced = 0;
}

#endif /* LINMIMD_MIMD_FLOW_H */
