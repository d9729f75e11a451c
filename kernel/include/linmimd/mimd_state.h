/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a flow is told, and what it remembers. mimd_flow.h has the model. */
#ifndef LINMIMD_MIMD_STATE_H
#define LINMIMD_MIMD_STATE_H

#include "mimd_law.h"

struct mimd_params {
	__u32 val_ppm;
	__u32 epsilon_ppm;
	__u32 beta_ppm;
	__u32 delay_target_us;	/* 0: delay costs nothing */
	__u32 min_round_us;
	__u8 sparse;		/* a mark costs as much as a loss */
	__u8 bare;		/* the paper's law and nothing else; marks are sparse */
};

/* What one acknowledgment says. */
struct mimd_news {
	__u32 delivered;	/* packets, */
	__u32 marked;		/* some of which were marked */
	__u32 lost;
	__u32 base_rtt_us;
	__u32 queue_us;		/* on the way out */
	__u32 carried;		/* packets delivered in the last round trip */
	__u8 limited;		/* by something other than the window */
	__u8 prompt_acks;	/* even a lone packet is acknowledged at once */
	__u8 no_sack;		/* only one loss can be mended in a round trip */
};

/* Costs and ratios of price to bid have this many bits of fraction. */
#define MIMD_SHIFT	16
#define MIMD_PAR	(1U << MIMD_SHIFT)

struct mimd_flow {
	__u64 window;		/* packets, as in fixed.h */

	/* This round's packets, and what they cost, in bids. In START, only the excess. */
	__u64 spent;
	__u32 sent;

	/* Set once a round: the gain, and the bid in terms of each signal. */
	__u32 gain;
	__u32 mark_bid;
	__u32 loss_bid;
	__u32 delay_bid_ns;	/* 0: delay costs nothing */

	/* Two averages of price / bid: one to steer by, and a longer one to report. */
	__u32 recent;
	__u32 usual;

	__u32 peak;		/* the packets to which it may climb back; 0: no bound */
	__u32 busy_queue_us;	/* the queue while the path has a price */
	__u32 idle;		/* packets in a row that met neither a price nor that queue */
	__u8 unmarked;		/* packets since the last mark, up to 255 */

	__u8 surge;		/* see mimd_fifo.h */
	__s8 lossy;		/* over 0: loss is the main signal */
	__u8 starting:1;
	__u8 stale:1;		/* this round's packets were sent under another regime */
	__u8 bare:1;
	__u8 stretch:5;		/* log2 of the round trips in a round */
} __attribute__((__packed__, __aligned__(4)));	/* A socket has little room. */

static inline struct mimd_params mimd_default_params(__u32 val_ppm)
{
	struct mimd_params params = {
		val_ppm, MIMD_DEFAULT_EPSILON_PPM, MIMD_DEFAULT_BETA_PPM, 0, 0, 0, 0
	};

	return params;
}

static inline __u32 mimd_packets(const struct mimd_flow *flow)
{
	return (__u32)((flow->window + FX_MASK) >> FX_SHIFT);
}

/* The round trip less any queue on the way back, which is no concern of this flow. At least 1. */
static inline __u32 mimd_rtt_us(const struct mimd_news *news)
{
	return (__u32)fx_min(fx_max((__u64)news->base_rtt_us + news->queue_us, 1), 0xffffffffU);
}

/* The part of a round trip that is queue, while the path has a price. */
static inline __u32 mimd_queue_share(const struct mimd_flow *flow, __u32 base_rtt_us)
{
	return fx_ratio(flow->busy_queue_us, (__u64)base_rtt_us + flow->busy_queue_us + 1);
}

#endif /* LINMIMD_MIMD_STATE_H */
