/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How a flow spends its window from one acknowledgement to the next.
 *
 * The law needs fair loss. A full FIFO does not give it: a large flow that
 * sends evenly takes each slot as it frees, and newcomers take the drops. So on
 * a lossy path a flow sends in surges of random size. Their sizes are
 * exponential, which keeps the queue at its very brim only for moments of the
 * flow's own making, however low its bid. Surges grow with the window, so that
 * the larger of two flows never sees the lower price.
 */
#ifndef LINMIMD_MIMD_PACE_H
#define LINMIMD_MIMD_PACE_H

#include "mimd_flow.h"

#define MIMD_GAIN_SHIFT		8
#define MIMD_GAIN(n, d)		(((n) << MIMD_GAIN_SHIFT) / (d))

/* The mean surge, in packets for each doubling of the window, */
#define MIMD_SURGE		MIMD_GAIN(15, 100)
/* but no more than this share of the flow's packets in the queue, and a little. */
#define MIMD_SURGE_OF_QUEUE	FX(72, 100)
#define MIMD_SURGE_LEAST	MIMD_GAIN(3, 10)

/* Pacing runs a little ahead of the window, so that the window is the limit. */
#define MIMD_PACE_AHEAD		MIMD_GAIN(1, 100)
/* Smaller windows are kept by pacing alone, as three packets can mend a loss. */
#define MIMD_LEAST_FLIGHT	3U
/* However the round trip jumps, pacing lets this many packets out in a second. */
#define MIMD_LEAST_PACE		5U
/* Each gap is moved by up to this much, against the clock of the ACKs. It makes queues, though. */
#define MIMD_JITTER_LOSSY	MIMD_GAIN(1, 8)
#define MIMD_JITTER_CALM	MIMD_GAIN(4, 100)

struct mimd_pace {
	__u32 flight;	/* the most packets that may be in flight */
	__u32 gain;	/* the pacing rate is gain * window / round trip */
};

/* Sets the mean surge for the next round. */
static inline void mimd_plan_surges(struct mimd_flow *flow, const struct mimd_params *params,
				    __u32 base_rtt_us)
{
	__u64 queued = fx_mul(flow->window, fx_ratio(flow->busy_queue_us,
						     (__u64)base_rtt_us + flow->busy_queue_us + 1));
	__u64 room = fx_mul(queued, MIMD_SURGE_OF_QUEUE) >> (FX_SHIFT - MIMD_GAIN_SHIFT);
	__u32 doublings = (__u32)fx_excess(fx_log2_q16(flow->window), FX_SHIFT << 16);

	flow->surge = 0;
	if (flow->lossy && !params->bare)
		flow->surge = (__u16)fx_min((doublings * MIMD_SURGE) >> 16, MIMD_SURGE_LEAST + room);
}

static inline struct mimd_pace mimd_next_pace(const struct mimd_flow *flow, __u32 bare, __u32 random)
{
	__u64 window = flow->window >> (FX_SHIFT - MIMD_GAIN_SHIFT);
	struct mimd_pace pace = { mimd_packets(flow), MIMD_GAIN(2, 1) };
	__u32 surge = 0;

	if (flow->ceiling)
		return pace;

	pace.gain = MIMD_GAIN(1, 1);
	if (pace.flight > MIMD_LEAST_FLIGHT)
		pace.gain += MIMD_PACE_AHEAD;
	if (!bare) {
		__u32 jitter = flow->lossy ? MIMD_JITTER_LOSSY : MIMD_JITTER_CALM;
		if (flow->surge)
			surge = (flow->surge * fx_exponential_q16((__u16)random)) >> 16;
		/* A random byte rounds the window, up or down. */
		pace.flight = (__u32)((window + surge + MIMD_GAIN(1, 5) + (random >> 24)) >>
				      MIMD_GAIN_SHIFT);
		pace.gain += surge * 5 / 2;
		/* Another moves the gap. */
		pace.gain = pace.gain * (32768 - 128 * jitter + jitter * (random >> 16 & 0xff)) >> 15;
	}
	pace.flight = (__u32)fx_max(pace.flight, MIMD_LEAST_FLIGHT);
	return pace;
}

/* Bytes per second. rtt_us is at least 1. */
static inline __u64 mimd_rate(const struct mimd_flow *flow, __u32 gain, __u32 packet_bytes,
			      __u32 rtt_us)
{
	/* With 8 bits of fraction: at most 2^29 packets * 2^16 bytes * 2^14 of gain. */
	__u64 bytes = fx_mul(flow->window, packet_bytes * gain);

	/* 10^6 / 2^8 is 15625 / 4. */
	if (bytes >> 50)
		return fx_min(fx_div64(bytes, rtt_us), 1ULL << 50) * 15625 / 4;
	return fx_max(fx_div64(bytes * 15625 / 4, rtt_us), (__u64)MIMD_LEAST_PACE * packet_bytes);
}

#endif /* LINMIMD_MIMD_PACE_H */
