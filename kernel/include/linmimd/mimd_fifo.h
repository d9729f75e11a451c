/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What only a drop-tail FIFO needs. Where routers mark, or delay is priced, skip this file.
 *
 * The law needs fair loss, and a full FIFO does not give it: a large flow that sends evenly
 * takes each slot as it frees, and newcomers take the drops. So on a lossy path a flow sends
 * in surges. Their sizes are exponential, which leaves the queue at its very brim only for
 * moments of the flow's own making.
 */
#ifndef LINMIMD_MIMD_FIFO_H
#define LINMIMD_MIMD_FIFO_H

#include "mimd_cost.h"

/* Surges are in packets, with this many bits of fraction. */
#define MIMD_SURGE_SHIFT	8
#define MIMD_SURGE_ONE		(1U << MIMD_SURGE_SHIFT)

/*
 * The mean surge grows by _SURGE with each doubling of the window, up to _MOST. Less would lock
 * small flows out, and more would make a large flow pay for its own surges.
 */
#define MIMD_SURGE		FX(1, 6)
#define MIMD_SURGE_MOST		FX(3, 4)
/* A surge of one packet is paced this many times as fast, and so arrives as a burst. */
#define MIMD_SURGE_SPEED	3
/* Each gap is moved by up to this much, or flows would lock in phase with the queue. */
#define MIMD_JITTER		FX(1, 8)

/*
 * Loss is the main signal while there is more than one to every _LOSS_WEIGHT marks, which makes
 * it over a third of the price. Marks bank up to _MEMORY against a stray loss. Loss banks no more
 * than one, so a marker's buffer that overflows once is soon forgotten. A window of a few packets
 * meets few marks, and gives each more weight.
 */
#define MIMD_LOSS_WEIGHT	32
#define MIMD_LOSS_MEMORY	100

static inline void mimd_weigh_loss(struct mimd_flow *flow, __u32 lost, __u32 others)
{
	__u64 weight = 1 + fx_div64(MIMD_LOSS_WEIGHT / 4, mimd_packets(flow) + 1ULL);
	__u64 level = fx_excess(flow->lossy + MIMD_LOSS_MEMORY + (__u64)lost * MIMD_LOSS_WEIGHT,
				others * weight);

	level = fx_min(level, MIMD_LOSS_MEMORY + MIMD_LOSS_WEIGHT);
	flow->lossy = (__s8)((int)level - MIMD_LOSS_MEMORY);
}

/*
 * A flow without SACK cannot bear a steady price in loss. While loss is its signal it behaves as
 * Reno does: it adds its value in packets each round trip, and keeps this much after a burst.
 */
#define MIMD_BACK_OFF		FX(7, 10)

static inline __u32 mimd_is_reno(const struct mimd_flow *flow, const struct mimd_news *news)
{
	return news->no_sack && flow->lossy > 0 && !flow->bare;
}

static inline void mimd_back_off(struct mimd_flow *flow)
{
	if (flow->lossy > 0 && !flow->bare)
		flow->window = fx_max(fx_mul(flow->window, MIMD_BACK_OFF), FX_ONE);
}

/* The paper's gain, or Reno's. */
static inline __u64 mimd_lossy_gain(const struct mimd_flow *flow, const struct mimd_params *params,
				    const struct mimd_news *news, __u64 bid)
{
	__u64 gain = fx_mul_up(flow->loss_bid, fx_from_ppm(params->beta_ppm));

	return mimd_is_reno(flow, news) ? fx_min(gain, fx_ratio(bid, flow->window)) : gain;
}

/* The part of a round trip that is queue, while the FIFO is full. */
static inline __u32 mimd_queue_share(const struct mimd_flow *flow, __u32 base_rtt_us)
{
	return fx_ratio(flow->full_queue_us, (__u64)base_rtt_us + flow->full_queue_us + 1);
}

/* The flow's own packets in that queue. */
static inline __u64 mimd_queued(const struct mimd_flow *flow, const struct mimd_news *news)
{
	return fx_mul(flow->window, mimd_queue_share(flow, news->base_rtt_us));
}

/* Takes in a loss, or the other signals that weigh against it. Returns what the loss costs. */
static inline __u64 mimd_answer_loss(struct mimd_flow *flow, const struct mimd_news *news,
				     __u32 others)
{
	if (news->lost || (others && flow->mark_bid == flow->loss_bid))
		flow->full_queue_us = (__u32)fx_blend(flow->full_queue_us, news->queue_us, FX(1, 8));
	/* More than a byte holds is room for any burst. */
	if (news->lost)
		flow->room = (__u8)fx_min((mimd_queued(flow, news) >> FX_SHIFT) + 1, 256);
	if (!flow->bare)
		mimd_weigh_loss(flow, news->lost, others);
	/* Whatever the gain, a loss takes no more than the packet that did not fit. */
	return mimd_is_reno(flow, news) ? 0 :
	       mimd_in_bids(news->lost, (__u32)fx_max(flow->loss_bid, flow->gain));
}

/*
 * A burst that is longer than a buffer loses its tail even on an idle link. So after a loss, bursts
 * are held to an eighth of the room that it showed. Each round allows a packet more of room.
 */
static inline __u32 mimd_burst_that_fits(const struct mimd_flow *flow)
{
	return flow->room ? flow->room / 8U + 1 : ~0U;
}

/* The mean surge. It is held to about the flow's part of the queue, or the link would idle. */
static inline __u8 mimd_mean_surge(const struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 doublings, most;

	if (flow->lossy <= 0 || news->no_sack)
		return 0;
	doublings = fx_excess(fx_log2_q16(flow->window), FX_SHIFT << 16) << (FX_SHIFT - 16);
	most = fx_min(mimd_queued(flow, news) + MIMD_SURGE, MIMD_SURGE_MOST);
	return (__u8)(fx_min(fx_mul(doublings, MIMD_SURGE), most) >> (FX_SHIFT - MIMD_SURGE_SHIFT));
}

/*
 * From 32 random bits, the packets that may be in flight until the next acknowledgment, and
 * in *speed a factor for the pacing rate, with the fraction bits of a surge.
 */
static inline __u32 mimd_surge(const struct mimd_flow *flow, const struct mimd_news *news,
			       __u32 random, __u32 *speed)
{
	__u32 surge = (mimd_mean_surge(flow, news) * fx_exponential_q16((__u16)random)) >> 16;
	__u32 jitter = FX_ONE - MIMD_JITTER + (MIMD_JITTER >> 7) * (random >> 16 & 0xff);
	/* After a burst of ACKs, what the extra speed sends must still fit in the buffer. */
	__u32 fits = flow->room ? fx_ratio(flow->full_queue_us, 2 * MIMD_BURST_US) : FX_ONE;

	*speed = (__u32)fx_mul_up(MIMD_SURGE_ONE + 2 + fx_mul((MIMD_SURGE_SPEED - 1) * surge, fits),
				  jitter);
	/* The last byte rounds the window, up or down. */
	return (__u32)((((flow->window + MIMD_SURGE) >> (FX_SHIFT - MIMD_SURGE_SHIFT)) + surge +
			(random >> 24)) >> MIMD_SURGE_SHIFT);
}

#endif /* LINMIMD_MIMD_FIFO_H */
