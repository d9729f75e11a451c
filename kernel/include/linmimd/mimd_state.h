/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a flow is told, and what it remembers. mimd_flow.h has the model. */
#ifndef LINMIMD_MIMD_STATE_H
#define LINMIMD_MIMD_STATE_H

#include "mimd_law.h"

/* As a delay target: fit it to the path, and compete with other traffic. */
#define MIMD_AUTO	0xffffffffU

struct mimd_params {
	__u32 epsilon_ppm;
	__u32 beta_ppm;
	__u32 delay_target_us;	/* 0: delay costs nothing */
	__u32 min_round_us;
	__u32 bare;		/* the paper's law and nothing else */

	/* These are read only once a round. */
	__u32 val_ppm;
	__u64 bid;		/* a job's (job_bid.h); 0: the curve of val */
};

/* What one acknowledgment says. */
struct mimd_news {
	__u32 delivered;	/* packets, */
	__u32 marked;		/* some with a marker's price on them, */
	__u32 warned;		/* or with RFC 3168's mark, which stands for a loss */
	__u32 lost;
	__u32 base_rtt_us;	/* the least that the transport knows, until mimd_measure() */
	__u32 queue_us;		/* on the way out */
	__u32 clock;		/* the wall clock, in units of 1024 ns */
	__u32 carried;		/* packets delivered in the last round trip */
	__u32 burst;		/* packets that leave as one, and so may be marked as one */
	__u8 limited;		/* the window is well over what is used */
	__u8 drained;		/* nothing is left to send */
	__u8 prompt_acks:1;	/* even a lone packet is acknowledged at once */
	__u8 late_acks:1;	/* the peer has a hole, and may hold an ACK back for a burst's time */
	__u8 reorders:1;	/* packets take ways of different length */
	__u8 crowd;		/* 2^crowd flows, up to 2^7, have one floor between them */
};

enum mimd_state { MIMD_SLOW_START, MIMD_STEADY, MIMD_COMPETING };
enum mimd_signal { MIMD_DELAY, MIMD_MARKS, MIMD_LOSS };
enum mimd_event { MIMD_NO_EVENT, MIMD_LOST, MIMD_AFTERMATH, MIMD_OVERFLOW };

/* Ratios of price to bid have this many bits of fraction. So do costs, which are sums of those. */
#define MIMD_SHIFT	16
#define MIMD_PAR	(1U << MIMD_SHIFT)

/* Linux sends packets, and holds ACKs back, in bursts of this long. */
#define MIMD_BURST_US	1000

/* A socket has little room. So a queue is kept in ticks of 4 us, and a small number in few bits. */
struct mimd_flow {
	__u64 window;		/* packets, as in fixed.h */
	__u32 shadow;		/* the window that CUBIC would have, in 256ths */
	__u32 peak;		/* packets: what it had when it last held its own */
	__u32 rate;		/* packets delivered in 16 seconds, at the present rate */
	__u32 usual;		/* the mean of price / bid */
	__u32 gain;
	__u32 bid;		/* an eighth of it, in units of value */
	__u32 mark_bid;		/* the share of packets marked at that price */
	__u32 base_us;

	__u32 sent;		/* this round's packets, */
	__u32 spent;		/* their cost in 256ths of a bid (in slow start, the excess), */
	__u16 marks;
	__u16 losses;
	__u16 usual_loss;	/* a share, in 65536ths */
	__u16 plateau;		/* when the shadow will be back where it was */
	__u16 quiet;		/* see mimd_lull.h */

	__u16 back;		/* the base of the way back, in units of 16 us */
	__u16 deepest;		/* the longest queue, */
	__u16 least;		/* the shortest in this epoch, */
	__u16 lows[2];		/* and in this burst and the last */
	__u16 rebound;		/* 0xffff until the drain */
	__u8 early_rebound;	/* in units of 64 us */
	__u8 least_before;	/* that of the last epoch, in units of 256 us, which wrap */
	__u8 low_packets;	/* in lows[0] */

	__u8 state:2;
	__u8 signal:2;
	__u8 stretch:4;		/* log2 of the round trips in a round */

	__u8 doubt:6;		/* whether there is a marker */
	__u8 event:2;

	__u8 fit:3;		/* times that the delay target has been halved, */
	__u8 overflowed:1;	/* for a buffer whose size is now in deepest */
	__u8 wary:4;		/* epochs for which other traffic may still be there */

	__u8 jitter:7;		/* see mimd_jitter_us() */
	__u8 proven:1;		/* the base has been through a drain */

	__u8 age:2;		/* of a base that is in doubt */
	__u8 epoch:2;
	__u8 drain_seen:1;	/* this epoch has a sample from late in its drain */
	__u8 has_lost:1;
	__u8 top:1;		/* the value is 1, */
	__u8 dear:1;		/* or over a half */

	__u8 quiet_rounds:6;
	__u8 priced:1;		/* in this round */
	__u8 stale:1;		/* this round's packets were sent under another regime */

	__u8 lull:5;
	__u8 shared:1;		/* see mimd_start.h */
	__u8 waited:1;
	__u8 bare:1;
} __attribute__((__packed__, __aligned__(1)));

static inline struct mimd_params mimd_default_params(__u32 val_ppm)
{
	struct mimd_params params = {
		MIMD_DEFAULT_EPSILON_PPM, MIMD_DEFAULT_BETA_PPM, MIMD_AUTO, 0, 0, val_ppm, 0
	};

	return params;
}

static inline __u32 mimd_is_auto(const struct mimd_params *params)
{
	return params->delay_target_us == MIMD_AUTO && !params->bare;
}

static inline __u32 mimd_prices_delay(const struct mimd_params *params)
{
	return params->delay_target_us && !params->bare;
}

static inline __u32 mimd_is_starting(const struct mimd_flow *flow)
{
	return flow->state == MIMD_SLOW_START;
}

/* Enters slow start, with no bound from the past. */
static inline void mimd_start_over(struct mimd_flow *flow)
{
	flow->state = MIMD_SLOW_START;
	flow->waited = 0;
	flow->shared = 0;
	flow->peak = 0;
	flow->spent = 0;
}

static inline __u32 mimd_packets(const struct mimd_flow *flow)
{
	return (__u32)((flow->window + FX_MASK) >> FX_SHIFT);
}

static inline __u16 mimd_u16(__u64 x)
{
	return (__u16)fx_min(x, 0xffff);
}

/* The round trip less any queue on the way back, which is no concern of this flow. At least 1. */
static inline __u32 mimd_rtt_us(const struct mimd_news *news)
{
	return (__u32)fx_min(fx_max((__u64)news->base_rtt_us + news->queue_us, 1), 0xffffffffU);
}

/* The queue that a packet surely met, in ticks. */
static inline __u16 mimd_sure_queue(const struct mimd_news *news)
{
	__u64 held_us = news->late_acks ? fx_min(news->base_rtt_us / 20, MIMD_BURST_US) : 0;

	return mimd_u16(fx_excess(news->queue_us, held_us) / 4);
}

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

/* The packets that are delivered in this long, up to 16 seconds. */
static inline __u64 mimd_carried(const struct mimd_flow *flow, __u64 us)
{
	return fx_mul(fx_from_int(flow->rate), fx_ratio(us, 16000000));
}

/* The window that would carry the present rate if the queue were this long. */
static inline __u64 mimd_held(const struct mimd_flow *flow, const struct mimd_news *news, __u32 queue_us)
{
	if (!flow->rate)
		return mimd_unqueued(flow->window, news);
	return fx_min(mimd_carried(flow, (__u64)news->base_rtt_us + queue_us), flow->window);
}

/* This round's price / bid. */
static inline __u64 mimd_round_ratio(const struct mimd_flow *flow)
{
	return fx_div64((__u64)flow->spent << (MIMD_SHIFT - 8), flow->sent);
}

/* The share of packets lost at a price equal to the bid: epsilon * bid. */
static inline __u32 mimd_loss_bid(const struct mimd_flow *flow, const struct mimd_params *params)
{
	return (__u32)fx_min(fx_mul_up(8ULL * flow->bid, fx_from_ppm(params->epsilon_ppm)), FX_ONE);
}

#endif /* LINMIMD_MIMD_STATE_H */
