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

#include "mimd_state.h"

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
 * than one, so a marker's buffer that overflows once is soon forgotten.
 */
#define MIMD_LOSS_WEIGHT	32
#define MIMD_LOSS_MEMORY	100

static inline void mimd_weigh_loss(struct mimd_flow *flow, __u32 lost, __u32 others)
{
	__u64 level = fx_excess(flow->lossy + MIMD_LOSS_MEMORY + (__u64)lost * MIMD_LOSS_WEIGHT,
				others);

	level = fx_min(level, MIMD_LOSS_MEMORY + MIMD_LOSS_WEIGHT);
	flow->lossy = (__s8)((int)level - MIMD_LOSS_MEMORY);
}

/*
 * A flow without SACK cannot bear a steady price in loss. While loss is its signal it behaves as
 * Reno does: it adds its value in packets each round trip, and keeps this much after a burst.
 */
#define MIMD_KEEP_WITHOUT_SACK	FX(7, 10)

static inline __u32 mimd_is_reno(const struct mimd_flow *flow, const struct mimd_news *news)
{
	return news->no_sack && flow->lossy > 0 && !flow->bare;
}

static inline void mimd_lose_without_sack(struct mimd_flow *flow)
{
	if (flow->lossy > 0 && !flow->bare)
		flow->window = fx_max(fx_mul(flow->window, MIMD_KEEP_WITHOUT_SACK), FX_ONE);
}

/* The mean surge. It is held to about the flow's part of the queue, or the link would idle. */
static inline __u8 mimd_mean_surge(const struct mimd_flow *flow, __u32 base_rtt_us)
{
	__u64 queued = fx_mul(flow->window, mimd_queue_share(flow, base_rtt_us));
	__u64 doublings = fx_excess(fx_log2_q16(flow->window), FX_SHIFT << 16) << (FX_SHIFT - 16);
	__u64 most = fx_min(queued + MIMD_SURGE, MIMD_SURGE_MOST);

	return (__u8)(fx_min(fx_mul(doublings, MIMD_SURGE), most) >> (FX_SHIFT - MIMD_SURGE_SHIFT));
}

/*
 * From 32 random bits, the packets that may be in flight until the next acknowledgment, and
 * in *speed a factor for the pacing rate, with the fraction bits of a surge.
 */
static inline __u32 mimd_surge(const struct mimd_flow *flow, __u32 random, __u32 *speed)
{
	__u32 surge = (flow->surge * fx_exponential_q16((__u16)random)) >> 16;
	__u32 jitter = FX_ONE - MIMD_JITTER + (MIMD_JITTER >> 7) * (random >> 16 & 0xff);

	*speed = (__u32)fx_mul_up(MIMD_SURGE_ONE + 2 + (MIMD_SURGE_SPEED - 1) * surge, jitter);
	/* The last byte rounds the window, up or down. */
	return (__u32)((((flow->window + MIMD_SURGE) >> (FX_SHIFT - MIMD_SURGE_SHIFT)) + surge +
			(random >> 24)) >> MIMD_SURGE_SHIFT);
}

#endif /* LINMIMD_MIMD_FIFO_H */
