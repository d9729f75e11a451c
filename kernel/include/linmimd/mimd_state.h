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
	__u64 bid;		/* a job's (job_bid.h); 0: the curve of val */
};

/* What one acknowledgment says. */
struct mimd_news {
	__u32 delivered;	/* packets, */
	__u32 marked;		/* some of which were marked */
	__u32 lost;
	__u32 base_rtt_us;
	__u32 queue_us;		/* on the way out */
	__u32 carried;		/* packets delivered in the last round trip */
	__u32 burst;		/* packets that leave as one, and so may be marked as one */
	__u8 limited;		/* the window is well over what is used */
	__u8 drained;		/* nothing is left to send */
	__u8 prompt_acks;	/* even a lone packet is acknowledged at once */
	__u8 no_sack;		/* only one loss can be mended in a round trip */
	__u8 crowd;		/* 2^crowd flows, up to 2^7, have one floor between them */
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

	__u32 rate;		/* packets delivered in 16 seconds, at the present rate */
	__u32 usual;		/* the mean of price / bid */
	__u32 peak;		/* packets: what it had when it last held its own */
	__u32 quiet;		/* see mimd_lull.h */
	__u32 full_queue_us;	/* see mimd_fifo.h */
	__u16 standing;		/* the delay's price / bid, in 256ths */
	__u16 recent;		/* see mimd_accelerate.h */

	/* See mimd_fifo.h. */
	__u8 room;		/* packets; 0: enough */
	__s8 lossy;		/* over 0: loss is the main signal */

	/* See mimd_lull.h. */
	__u8 quiet_rounds;
	__u8 lull:7;

	/* See mimd_start.h. */
	__u8 shared:1;
	__u8 waited:1;
	__u8 starting:1;

	__u8 stale:1;		/* this round's packets were sent under another regime */
	__u8 bare:1;
	__u8 stretch:4;		/* log2 of the round trips in a round */
} __attribute__((__packed__, __aligned__(1)));	/* A socket has little room. */

static inline struct mimd_params mimd_default_params(__u32 val_ppm)
{
	struct mimd_params params = {
		val_ppm, MIMD_DEFAULT_EPSILON_PPM, MIMD_DEFAULT_BETA_PPM, 0, 0, 0, 0, 0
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

/* Linux sends packets, and holds ACKs back, in bursts of this long. */
#define MIMD_BURST_US		1000

/* A queue is more than 1/8 of the round trip, and more than one burst makes. */
static inline __u32 mimd_is_queued(const struct mimd_news *news)
{
	return news->queue_us > news->base_rtt_us / 8 + MIMD_BURST_US;
}

/* The part of a window that is not in a queue. */
static inline __u64 mimd_unqueued(__u64 window, const struct mimd_news *news)
{
	return fx_mul(window, fx_ratio(news->base_rtt_us + 1ULL, mimd_rtt_us(news)));
}

/* Whether the flow steers by rare signals, for which the paper's small steps are the limit. */
static inline __u32 mimd_is_sparse(const struct mimd_flow *flow, const struct mimd_params *params)
{
	return params->bare || flow->lossy > 0 || (params->sparse && !params->delay_target_us);
}

/* The share of its packets that would draw a signal at a price equal to the bid. */
static inline __u32 mimd_signal_share(const struct mimd_flow *flow)
{
	return flow->lossy > 0 ? flow->loss_bid : flow->delay_bid_ns ? FX_ONE : flow->mark_bid;
}

#endif /* LINMIMD_MIMD_STATE_H */
