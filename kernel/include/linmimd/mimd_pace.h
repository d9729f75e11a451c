/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How a flow spends its window from one acknowledgment to the next.
 *
 * It paces at the window over the latest round trip, unsmoothed. A queue then slows it at once,
 * as it would slow a flow that its ACKs clock, and that damps the loop of window and price. A
 * queue on the way back is left out, or traffic in the two directions would swing each other.
 * Clocking by ACKs would save the pacing timer, but they bunch in that queue, with the same result.
 */
#ifndef LINMIMD_MIMD_PACE_H
#define LINMIMD_MIMD_PACE_H

#include "mimd_flow.h"

/* Pacing is the limit, and the flight only a cap. In START it is the other way round. */
#define MIMD_HEADROOM		FX(5, 4)
#define MIMD_START_SPEED	FX(3, 2)
/* Three packets in flight can mend a loss without a timeout. */
#define MIMD_LEAST_FLIGHT	3U

struct mimd_pace {
	__u32 flight;	/* the most packets that may be in flight */
	__u32 speed;	/* the rate is speed * window / rtt_us, with the fraction bits of a surge */
	__u32 rtt_us;
	__u32 crowd;	/* as in the news */
};

static inline __u32 mimd_needs_random(const struct mimd_flow *flow)
{
	return flow->lossy > 0 && !flow->starting && !flow->bare;
}

/* srtt_us is the whole round trip, smoothed. */
static inline struct mimd_pace mimd_next_pace(const struct mimd_flow *flow,
					      const struct mimd_news *news, __u32 srtt_us,
					      __u32 random)
{
	struct mimd_pace pace = {
		(__u32)fx_max(mimd_packets(flow), 1), MIMD_SURGE_ONE, srtt_us, news->crowd
	};

	/*
	 * After a pause, the latest round trip may hold the peer's time to think. What a new
	 * connection could send at once is not paced at all.
	 */
	if (flow->starting || (news->drained && !flow->bare && flow->window >= FX_ONE)) {
		pace.speed = (__u32)fx_mul(MIMD_SURGE_ONE, MIMD_START_SPEED);
		pace.rtt_us = pace.flight > MIMD_INITIAL_WINDOW ? (__u32)fx_max(news->base_rtt_us, 1) : 1;
		return pace;
	}
	if (mimd_needs_random(flow)) {
		pace.flight = mimd_surge(flow, news, random, &pace.speed);
	} else if (!flow->bare) {
		pace.rtt_us = mimd_rtt_us(news);
		pace.flight = (__u32)fx_min(fx_div64(fx_mul_up(pace.flight, MIMD_HEADROOM) *
						     fx_max(srtt_us, pace.rtt_us), pace.rtt_us),
					    MIMD_MAX_WINDOW >> FX_SHIFT);
	}
	pace.flight = (__u32)fx_max(pace.flight, MIMD_LEAST_FLIGHT);
	return pace;
}

/*
 * The most packets to send as one. Bursts of MIMD_BURST_US will do if a round trip holds two of them,
 * and the buffer one. Elsewhere a window of fewer than four bursts would need a long queue.
 */
static inline __u32 mimd_most_burst(const struct mimd_flow *flow, const struct mimd_news *news)
{
	__u32 least = flow->starting || news->drained ? MIMD_INITIAL_WINDOW : 2;

	if (news->base_rtt_us >= 2 * MIMD_BURST_US &&
	    (!flow->room || flow->full_queue_us >= MIMD_BURST_US))
		return ~0U;
	return (__u32)fx_max(fx_min(fx_max(mimd_packets(flow) / 4, least), mimd_burst_that_fits(flow)), 2);
}

/* Bytes per second. However the round trip jumps, that is a packet in each gap of the floor. */
static inline __u64 mimd_rate(const struct mimd_flow *flow, struct mimd_pace pace,
			      __u32 packet_bytes)
{
	/* With 8 bits of fraction: at most 2^16 bytes * 2^15 of speed. */
	__u32 bytes = packet_bytes * pace.speed;
	__u64 rate;

	/* 10^6 / 2^8 is 15625 / 4. A large window is divided first, and a small one last. */
	if (flow->window >> 50)
		rate = fx_min(fx_div64(fx_mul(flow->window, bytes), pace.rtt_us), 1ULL << 50) *
		       15625 / 4;
	else
		rate = fx_div64(fx_mul(flow->window * 15625 / 4, bytes), pace.rtt_us);
	return fx_max(fx_max(rate, 1),
		      (__u64)packet_bytes * (1000000 / MIMD_FLOOR_GAP_US) >> (pace.crowd & 7));
}

#endif /* LINMIMD_MIMD_PACE_H */
