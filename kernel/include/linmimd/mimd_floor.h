/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How low an outbid flow goes, and what it remembers of its rate and its price. */
#ifndef LINMIMD_MIMD_FLOOR_H
#define LINMIMD_MIMD_FLOOR_H

#include "mimd_bid.h"

/*
 * An outbid flow must still learn when the price falls. It sends a packet in each _FLOOR_GAP, and
 * 1 / _PEAK of its peak. Packets that are _PAIR_GAP apart never meet a delayed ACK, which would hide
 * the queue, and never miss a drain. No flow needs more than MIMD_FLOOR in a round trip.
 */
#define MIMD_FLOOR		((__u64)FX(3, 2))
#define MIMD_FLOOR_GAP_US	250000
#define MIMD_PAIR_GAP_US	25000
#define MIMD_FLOOR_PEAK		256

/* The rate is a mean over this long, and the usual price over this many rounds, and signals. */
#define MIMD_RATE_US		20000
#define MIMD_USUAL_SPAN		16

/*
 * A flow that would compete must see rivals, and one that no standing queue outbids must see jitter. A crowd of
 * small flows would swing a queue if they all looked whenever it was low.
 */
static inline __u32 mimd_is_watchful(const struct mimd_flow *flow, const struct mimd_params *params,
				     const struct mimd_news *news)
{
	__u64 low_us = flow->peak > 4 ? news->queue_us / 4 : 0, usual_us;

	if (flow->top || (mimd_would_compete(flow) && !news->crowd))
		return 1;
	if (!mimd_is_slow(flow) || flow->wary)
		return 0;
	usual_us = mimd_delay_bid_ns(flow, params) / 1000 * flow->usual >> MIMD_SHIFT;
	if (flow->jitter || usual_us > 2 * MIMD_TARGET_US)
		low_us = usual_us / 5 * 2;
	return mimd_standing_us(flow) <= fx_max(low_us, MIMD_BURST_US / 4);
}

static inline __u64 mimd_floor(const struct mimd_flow *flow, const struct mimd_params *params,
			       const struct mimd_news *news)
{
	__u32 sparse = flow->signal == MIMD_MARKS || (flow->signal == MIMD_DELAY && !mimd_is_watchful(flow, params, news));
	__u64 gap_us = sparse && news->prompt_acks ? MIMD_FLOOR_GAP_US : MIMD_PAIR_GAP_US, floor;

	if (flow->bare)
		return MIMD_FLOOR;
	floor = fx_min(fx_div64((__u64)mimd_rtt_us(news) << FX_SHIFT, gap_us << (news->crowd & 7)),
		       MIMD_FLOOR);
	return fx_max(floor, fx_from_int(flow->peak) / MIMD_FLOOR_PEAK >> (news->crowd & 7));
}

/* Moves the window, but by no more than half, and not under its shadow or the floor. */
static inline void mimd_step(struct mimd_flow *flow, const struct mimd_params *params,
			     const struct mimd_news *news, __s64 change)
{
	flow->window = mimd_apply(flow->window, change,
				  flow->bare ? 1 : fx_max(flow->window / 2, mimd_shadow(flow)));
	if (flow->window < MIMD_FLOOR || flow->window < fx_from_int(flow->peak) / MIMD_FLOOR_PEAK)
		flow->window = fx_max(flow->window, mimd_floor(flow, params, news));
}

static inline void mimd_follow_rate(struct mimd_flow *flow, __u32 round_us)
{
	__u64 rate = fx_min(fx_div64(flow->sent * 16000000ULL, round_us), ~0U);

	if (flow->rate && !mimd_is_starting(flow))
		rate = fx_blend(flow->rate, rate, fx_ratio(round_us, (__u64)round_us + MIMD_RATE_US));
	flow->rate = (__u32)rate;
}

/* The weight of this round in the usual price. A high price sends signals the faster. */
static inline __u32 mimd_weight(const struct mimd_flow *flow, __u32 share)
{
	__u64 due = fx_min((__u64)flow->sent * share, fx_from_int(1U << 12));
	__u64 signals = (due >> MIMD_SHIFT / 2) * (fx_max(flow->usual, MIMD_PAR) >> MIMD_SHIFT / 2);

	return (__u32)(fx_min(signals, FX_ONE) / MIMD_USUAL_SPAN);
}

/*
 * Enters the round that is ending. The peak rises slowly, so that an overshoot does not count, and
 * is forgotten over some sixty rounds that are won. With a shadow it is forgotten by epochs, since
 * CUBIC can take a link so slowly that each round seems won.
 */
static inline void mimd_follow_price(struct mimd_flow *flow, const struct mimd_params *params,
				     const struct mimd_news *news)
{
	__u32 packets = (__u32)(mimd_unqueued(flow->window, news) >> FX_SHIFT);

	flow->usual = (__u32)fx_min(fx_blend(flow->usual, mimd_round_ratio(flow),
					     mimd_weight(flow, mimd_signal_share(flow, params))), ~0U);
	if (news->limited)
		return;
	if (packets >= flow->peak)
		flow->peak += (packets - flow->peak + MIMD_USUAL_SPAN - 1) / MIMD_USUAL_SPAN;
	else if (flow->usual < MIMD_PAR * 9 / 8 && !flow->quiet_rounds && packets > 4 && !flow->shadow)
		flow->peak -= (flow->peak - packets) / 64 + 1;
}

/* The path's usual price, in units of value. */
static inline __u64 mimd_price(const struct mimd_flow *flow)
{
	__u64 ratio = (__u64)flow->usual << (FX_SHIFT - MIMD_SHIFT);

	if (flow->signal == MIMD_MARKS)
		return mimd_price_at((__u32)fx_min(fx_mul(ratio, flow->mark_bid), FX_ONE));
	return fx_mul(8 * ratio, flow->bid);
}

#endif /* LINMIMD_MIMD_FLOOR_H */
