/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How low an outbid flow goes, and what it remembers of its rate and its price. */
#ifndef LINMIMD_MIMD_FLOOR_H
#define LINMIMD_MIMD_FLOOR_H

#include "mimd_fifo.h"
#include "mimd_marks.h"

/*
 * An outbid flow must still learn when the price falls. It sends a packet in each _FLOOR_GAP,
 * and 1 / _PEAK of its peak. Packets that are _PAIR_GAP apart never meet a delayed ACK, which would
 * hide the queue. No flow needs more than MIMD_FLOOR in a round trip.
 */
#define MIMD_FLOOR		((__u64)FX(3, 2))
#define MIMD_FLOOR_GAP_US	250000
#define MIMD_PAIR_GAP_US	25000
#define MIMD_FLOOR_PEAK		256

/* At this many bids, a price is no longer a matter of luck. */
#define MIMD_OUTBID		(MIMD_PAR + MIMD_PAR / 2)

/* The rate is a mean over this long, and the usual price over this many rounds, and signals. */
#define MIMD_RATE_US		20000
#define MIMD_USUAL_SPAN		16

static inline __u64 mimd_floor(const struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 gap_us = news->prompt_acks ? MIMD_FLOOR_GAP_US : MIMD_PAIR_GAP_US, floor;

	if (flow->bare)
		return MIMD_FLOOR;
	/* A FIFO overcharges a trickle, which must not be taken for its being outbid. */
	if (flow->lossy > 0)
		gap_us = fx_blend(MIMD_PAIR_GAP_US, gap_us,
				  fx_ratio(fx_excess(flow->usual, MIMD_OUTBID), MIMD_PAR));
	floor = fx_min(fx_div64((__u64)mimd_rtt_us(news) << FX_SHIFT, gap_us << (news->crowd & 7)),
		       MIMD_FLOOR);
	return fx_max(floor, fx_from_int(flow->peak) / MIMD_FLOOR_PEAK >> (news->crowd & 7));
}

/* Moves the window, but by no more than half, and not under the floor. */
static inline void mimd_step(struct mimd_flow *flow, __s64 change, const struct mimd_news *news)
{
	flow->window = mimd_apply(flow->window, change, flow->bare ? 1 : flow->window / 2);
	if (flow->window < MIMD_FLOOR || flow->window < fx_from_int(flow->peak) / MIMD_FLOOR_PEAK)
		flow->window = fx_max(flow->window, mimd_floor(flow, news));
}

static inline void mimd_follow_rate(struct mimd_flow *flow, __u32 round_us)
{
	__u64 rate = fx_min(fx_div64(flow->sent * 16000000ULL, round_us), ~0U);

	if (flow->rate && !flow->starting)
		rate = fx_blend(flow->rate, rate, fx_ratio(round_us, (__u64)round_us + MIMD_RATE_US));
	flow->rate = (__u32)rate;
}

/* The signals that this round would have drawn at a price equal to the bid. */
static inline __u64 mimd_due_signals(const struct mimd_flow *flow)
{
	return fx_min((__u64)flow->sent * mimd_signal_share(flow), fx_from_int(1U << 12));
}

/* The weight of this round in an average of price / bid that needs so many signals. */
static inline __u32 mimd_weight(const struct mimd_flow *flow, __u32 average, __u32 needed)
{
	/* A high price sends signals the faster. */
	__u64 signals = (mimd_due_signals(flow) >> MIMD_SHIFT / 2) *
			(fx_max(average, MIMD_PAR) >> MIMD_SHIFT / 2);

	return (__u32)fx_min(fx_div64(signals, needed), FX(1, MIMD_USUAL_SPAN));
}

/*
 * Enters the round that is ending. The peak rises slowly, so that an overshoot does not count, and
 * is forgotten over some sixty rounds that are won.
 */
static inline void mimd_follow_price(struct mimd_flow *flow, const struct mimd_news *news)
{
	__u32 packets = (__u32)(mimd_unqueued(flow->window, news) >> FX_SHIFT);

	flow->usual = (__u32)fx_min(fx_blend(flow->usual, fx_div64(flow->spent, flow->sent),
					     mimd_weight(flow, flow->usual, MIMD_USUAL_SPAN)), ~0U);
	if (news->limited)
		return;
	if (packets >= flow->peak)
		flow->peak += (packets - flow->peak + MIMD_USUAL_SPAN - 1) / MIMD_USUAL_SPAN;
	else if (flow->usual < MIMD_PAR + MIMD_PAR / 8 && !flow->quiet_rounds && packets > 4)
		flow->peak -= (flow->peak - packets) / 64 + 1;
}

/* The path's usual price, in units of value. */
static inline __u64 mimd_price(const struct mimd_flow *flow, const struct mimd_params *params)
{
	__u64 ratio = (__u64)flow->usual << (FX_SHIFT - MIMD_SHIFT);

	if (!mimd_is_sparse(flow, params) && !flow->delay_bid_ns)
		return mimd_price_at((__u32)fx_min(fx_mul(ratio, flow->mark_bid), FX_ONE));
	return fx_div64(fx_mul(ratio, flow->loss_bid), params->epsilon_ppm) * 1000000;
}

#endif /* LINMIMD_MIMD_FLOOR_H */
