/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Reading a queue from round trips: their base, the queue that stands, and the path's jitter.
 *
 * A flow that starts into a standing queue takes that for part of the path, and so underpays. It
 * can learn better only if the queues on its path empty, all at once. So every flow drains them at
 * the same moments of the wall clock: in the first 67 ms of each epoch of 2.1 s.
 */
#ifndef LINMIMD_MIMD_DELAY_H
#define LINMIMD_MIMD_DELAY_H

#include "mimd_state.h"

/* In units of the news' clock. */
#define MIMD_EPOCH	(1U << 21)
#define MIMD_DRAIN	(1U << 16)

/* The queue that stands for a price of 1. Within a site it starts at a quarter of that. */
#define MIMD_TARGET_US	4096U
#define MIMD_SITE_US	(2 * MIMD_BURST_US)

static inline __u32 mimd_target_us(const struct mimd_flow *flow, const struct mimd_params *params)
{
	return params->delay_target_us == MIMD_AUTO ? MIMD_TARGET_US >> flow->fit : params->delay_target_us;
}

/* When a packet that left so long ago was half way to its peer. */
static inline __u32 mimd_clock(const struct mimd_news *news, __u32 ago_us)
{
	return news->clock + news->base_rtt_us / 4 - ago_us;
}

/* That moment in its epoch, for the packet that is being answered. */
static inline __u32 mimd_sent_at(const struct mimd_news *news)
{
	return mimd_clock(news, mimd_rtt_us(news)) % MIMD_EPOCH;
}

/* Whether the flow keeps a queue, and so has a part in draining it. */
static inline __u32 mimd_drains(const struct mimd_flow *flow)
{
	return flow->signal == MIMD_DELAY && !mimd_is_starting(flow) && flow->usual > MIMD_PAR / 4;
}

/* Under 256 packets a second, a flow's packets go singly, and are too few to follow a queue. */
static inline __u32 mimd_is_slow(const struct mimd_flow *flow)
{
	return flow->rate && flow->rate < 16 * 256 && !flow->overflowed;
}

/* The least queue of the last two bursts, or of sixteen packets if the flow is slow or its path reorders. */
static inline __u32 mimd_standing_us(const struct mimd_flow *flow)
{
	return 4 * (__u32)fx_min(flow->lows[0], flow->lows[1]);
}

/* The bursts of other traffic in a short buffer look the same, so there a cheap flow allows for none. */
static inline __u32 mimd_jitter_us(const struct mimd_flow *flow)
{
	return flow->overflowed && !flow->top ? 0 : 2U * flow->jitter * flow->jitter;
}

/* A queue that only passes costs no more than half of the bid, or a low one could not bear a burst. */
static inline __u64 mimd_passing_ns(const struct mimd_flow *flow, const struct mimd_params *params)
{
	return fx_mul(4000ULL * mimd_target_us(flow, params), flow->bid) + 1;
}

/* The queue at which the price is the bid. As much as the jitter may stand, however low that is. */
static inline __u64 mimd_delay_bid_ns(const struct mimd_flow *flow, const struct mimd_params *params)
{
	__u64 half = mimd_passing_ns(flow, params);

	return half + fx_max(half, 1000ULL * mimd_jitter_us(flow));
}

/*
 * Jitter is how far delay comes back up from its least while the queues are drained. Far flows drain
 * a little early or late, so the lesser of two moments counts. A flow that sends its packets singly has
 * too few in a drain for that, and counts each delay that is longer than a burst.
 */
static inline void mimd_follow_drain(struct mimd_flow *flow, const struct mimd_news *news, __u64 packets,
				     __u32 sent_at)
{
	__u32 slow = mimd_is_slow(flow), weight = fx_ratio(1500 * packets, flow->rate + 1500 * packets);
	__u32 sparse = slow || (flow->rate < 16 * 2048 && !flow->overflowed);
	__u32 met_us = slow ? 0 : mimd_standing_us(flow), least = flow->least;

	if (sparse && news->queue_us > MIMD_BURST_US * 9 / 8)
		met_us = news->queue_us;
	if (slow && mimd_standing_us(flow) < met_us / 2)
		least = (__u32)fx_min(least, mimd_standing_us(flow) / 4);
	flow->rebound = (__u16)fx_blend(flow->rebound, fx_excess(fx_min(met_us / 4, 0xfffe), least),
					(__u32)fx_max(weight, FX(1, 16)));
	if (sent_at < MIMD_DRAIN * 5 / 8 || sparse)
		flow->early_rebound = (__u8)fx_min(flow->rebound / 16, 255);
}

/* A slow flow's one packet in a drain would hide the queue for long. */
static inline void mimd_follow_queue(struct mimd_flow *flow, const struct mimd_news *news, __u32 sent_at)
{
	__u64 packets = (__u64)flow->low_packets + news->delivered;
	__u32 slow = mimd_is_slow(flow);

	flow->deepest = (__u16)fx_max(flow->deepest, mimd_sure_queue(news));
	if (!slow || sent_at >= 2 * MIMD_DRAIN) {
		flow->lows[0] = (__u16)fx_min(flow->lows[0], news->queue_us / 4);
		flow->low_packets = (__u8)packets;
	}
	if (packets < fx_min(fx_max(news->burst, slow ? 1 : 2), 255))
		return;
	if (sent_at < MIMD_DRAIN)
		mimd_follow_drain(flow, news, packets, sent_at);
	if ((!slow && !news->reorders) || flow->low_packets >= 8) {
		flow->low_packets = 0;
		flow->lows[1] = flow->lows[0];
		flow->lows[0] = 0xffff;
	}
}

/*
 * A queue on the way back delays only ACKs, and must neither cost nor slow. The peer's timestamps
 * show it: our clock less theirs is the way back plus some constant, and has a base of its own.
 * It is good to a millisecond. Much more than the whole queue is a clock that we cannot read.
 */
static inline __u32 mimd_queue_back(struct mimd_flow *flow, __u32 back_us, __u32 queue_us)
{
	__s32 excess_us = 16 * (__s16)(back_us / 16 - flow->back);

	if (excess_us < 0 || !flow->back) {
		flow->back = (__u16)(back_us / 16);
		return 0;
	}
	/* Clocks drift apart, which shows when there is no queue at all. */
	if (queue_us < 250 && excess_us > 1250)
		flow->back = (__u16)((back_us - 1000) / 16 & 0xffff);
	return excess_us <= 1000 || (__u32)excess_us > queue_us + 2000ULL ? 0 : (__u32)excess_us - 500;
}

/*
 * The news may know a shorter round trip than the flow has met, as of a handshake. Small packets cross
 * a slow link sooner, so that is no base for a price, but it tells a start what queue it has met.
 */
static inline __u32 mimd_base_us(const struct mimd_flow *flow, const struct mimd_news *news)
{
	if (!flow->proven && (flow->signal == MIMD_MARKS || mimd_is_starting(flow)))
		return (__u32)fx_min(news->base_rtt_us, flow->base_us - 1 + 1ULL);
	return flow->base_us ? flow->base_us : news->base_rtt_us;
}

/* The base falls at once. If it was far too long, so is what the flow made of the buffer. */
static inline void mimd_lower_base(struct mimd_flow *flow, const struct mimd_news *news, __u32 rtt_us)
{
	if (flow->base_us - rtt_us > MIMD_TARGET_US) {
		flow->fit = 0;
		flow->overflowed = 0;
	}
	if (fx_min(rtt_us, news->base_rtt_us) < MIMD_SITE_US && (!flow->base_us || flow->base_us >= MIMD_SITE_US))
		flow->fit = fx_max(flow->fit, 2) & 7;
	flow->base_us = rtt_us;
}

/* For a flow that has had another algorithm. Were it to start afresh, a queue would pass for its base. */
static inline void mimd_know_queue(struct mimd_flow *flow, __u32 base_us, __u32 rtt_us)
{
	flow->base_us = (__u32)fx_min(base_us, rtt_us);
	flow->lows[0] = mimd_u16((rtt_us - flow->base_us) / 4);
	flow->lows[1] = flow->lows[0];
}

/* Takes in a round trip, and puts its parts in the news. back_us is 0 without timestamps. */
static inline void mimd_measure(struct mimd_flow *flow, struct mimd_news *news, __u32 rtt_us, __u32 back_us)
{
	__u32 sent_at;

	/* A packet that has overtaken others did not come the way that they do. */
	if ((rtt_us < flow->base_us && !news->late_acks) || !flow->base_us)
		mimd_lower_base(flow, news, rtt_us);
	news->base_rtt_us = mimd_base_us(flow, news);
	news->queue_us = (__u32)fx_excess(rtt_us, news->base_rtt_us);
	sent_at = mimd_sent_at(news);
	/* The least queue is that of the drain, or of the whole epoch if the flow misses that or has none. */
	if (sent_at < MIMD_DRAIN && flow->rebound == 0xffff) {
		flow->rebound = 0;
		if (flow->signal != MIMD_MARKS)
			flow->least = 0xffff;
	}
	if (sent_at < MIMD_DRAIN || flow->rebound == 0xffff)
		flow->least = (__u16)fx_min(flow->least, fx_min(news->queue_us / 4, 0xfffe));
	flow->drain_seen |= sent_at - MIMD_DRAIN / 2 < MIMD_DRAIN / 2;
	if (back_us)
		news->queue_us = (__u32)fx_excess(news->queue_us, mimd_queue_back(flow, back_us, news->queue_us));
	mimd_follow_queue(flow, news, sent_at);
}

#endif /* LINMIMD_MIMD_DELAY_H */
