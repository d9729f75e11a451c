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

/* Three packets in flight can mend a loss without a timeout. */
#define MIMD_LEAST_FLIGHT	3U

struct mimd_pace {
	__u32 flight;	/* the most packets that may be in flight */
	__u32 speed;	/* the rate is speed / 256 * window / rtt_us */
	__u32 rtt_us;
	__u32 crowd;	/* as in the news */
};

/* The flow's own packets in a full buffer. */
static inline __u64 mimd_room(const struct mimd_flow *flow, const struct mimd_news *news)
{
	return fx_mul(flow->window, fx_ratio(4U * flow->deepest, news->base_rtt_us + 4ULL * flow->deepest + 1));
}

static inline __u32 mimd_needs_random(const struct mimd_flow *flow)
{
	return flow->signal == MIMD_LOSS && flow->state == MIMD_STEADY;
}

/*
 * The paper's law needs fair loss, and a full FIFO does not give it: a large flow that sends evenly
 * takes each slot as it frees, and small ones take the drops. So under loss a flow sends in surges.
 * Their sizes are exponential, with a mean that grows by 1/6 of a packet with each doubling of the
 * window, up to 3/4. With room for it a surge leaves at once, and each gap varies by 1/8, or flows would lock in
 * phase with the queue.
 */
static inline void mimd_surge(const struct mimd_flow *flow, const struct mimd_news *news,
			      __u32 random, struct mimd_pace *pace)
{
	__u64 mean = fx_min(fx_excess(fx_log2_q16(flow->window), FX_SHIFT << 16) / (6 * 256),
			    fx_min((mimd_room(flow, news) >> (FX_SHIFT - 8)) + 43, 192));
	__u32 surge = (__u32)(mean * fx_exponential_q16((__u16)random) >> 16);

	pace->speed = (258 + surge * (__u32)mean / 20) * (896 + (random >> 16 & 0xff)) >> 10;
	/* The last byte rounds the window, up or down. */
	pace->flight = (__u32)(((flow->window >> (FX_SHIFT - 8)) + 43 + surge + (random >> 24)) >> 8);
}

/* In 256ths. A drain is at 13/16 of the rate, and slower and longer while there is a queue. */
static inline __u32 mimd_drain_speed(const struct mimd_flow *flow, const struct mimd_news *news)
{
	if (mimd_clock(news, 0) % MIMD_EPOCH >= MIMD_DRAIN + fx_min(news->queue_us, 2 * MIMD_DRAIN) ||
	    !mimd_drains(flow))
		return 256;
	return (__u32)fx_mul_up(208, fx_ratio(mimd_held(flow, news, 0) + 1, flow->window));
}

/*
 * What to pace the window over. News that takes much longer to come back than the path takes to fill
 * would make the queue swing, so that part of the round trip counts too, at the rate that was delivered.
 */
static inline __u32 mimd_pace_us(const struct mimd_flow *flow, const struct mimd_news *news, __u32 srtt_us)
{
	__u64 rtt_us = mimd_rtt_us(news), back_us = fx_excess(srtt_us, rtt_us + news->base_rtt_us + MIMD_BURST_US);

	if (!back_us || !flow->rate)
		return (__u32)rtt_us;
	return (__u32)fx_mul_up(rtt_us + back_us, fx_ratio(flow->window, flow->window + mimd_carried(flow, back_us)));
}

/* srtt_us is the whole round trip, smoothed. */
static inline struct mimd_pace mimd_next_pace(const struct mimd_flow *flow,
					      const struct mimd_news *news, __u32 srtt_us,
					      __u32 random)
{
	struct mimd_pace pace = { (__u32)fx_max(mimd_packets(flow), 1), 256, srtt_us, news->crowd };

	/*
	 * Here the flight is the limit. After a pause, the latest round trip may hold the peer's time to
	 * think. What a new connection could send at once is not paced at all.
	 */
	if (mimd_is_starting(flow) || (news->drained && !flow->bare && flow->window >= FX_ONE)) {
		pace.speed = 384;
		pace.rtt_us = pace.flight > MIMD_INITIAL_WINDOW ? (__u32)fx_max(news->base_rtt_us, 1) : 1;
		return pace;
	}
	if (mimd_needs_random(flow)) {
		mimd_surge(flow, news, random, &pace);
	} else {
		/* Pacing is the limit, and the flight only a cap. Under delay a loose one would let the queue ring. */
		__u64 cap = pace.flight + (flow->signal == MIMD_DELAY ? fx_min(news->burst, 1U << 16) :
									fx_mul_up(pace.flight, FX(1, 4)));

		pace.speed = mimd_drain_speed(flow, news);
		pace.rtt_us = mimd_pace_us(flow, news, srtt_us);
		pace.flight = (__u32)fx_min(fx_div64(cap * fx_max(srtt_us, pace.rtt_us), pace.rtt_us),
					    MIMD_MAX_WINDOW >> FX_SHIFT);
	}
	pace.flight = (__u32)fx_max(pace.flight, MIMD_LEAST_FLIGHT);
	return pace;
}

/*
 * The most packets to send as one. Bursts of MIMD_BURST_US will do if a round trip holds two of them,
 * and the buffer one. Elsewhere a window of fewer than four bursts would need a long queue, and a
 * burst of more than an eighth of the flow's room would lose its tail even on an idle link.
 */
static inline __u32 mimd_most_burst(const struct mimd_flow *flow, const struct mimd_news *news)
{
	__u32 least = mimd_is_starting(flow) || news->drained ? MIMD_INITIAL_WINDOW : 2;
	__u64 most = fx_max(mimd_packets(flow) / 4, least);

	if (news->base_rtt_us >= MIMD_SITE_US && !(flow->has_lost && mimd_is_cramped(flow)))
		return ~0U;
	if (flow->has_lost)
		most = fx_min(most, (mimd_room(flow, news) >> FX_SHIFT) / 8 + 1);
	return (__u32)fx_max(most, 2);
}

/*
 * Linux paces neither a connection's first ten packets nor those within a burst, and on a short path a
 * burst is half of the flight at any rate. So the flight is at most twice what the rate and the window's
 * whole packets need. Under a ceiling the window says nothing, and is given as 0.
 */
static inline __u32 mimd_most_flight(__u32 flight, __u64 window, __u64 rate, __u32 srtt_us, __u32 packet_bytes)
{
	__u64 bytes = fx_min(rate, 1ULL << 36) * fx_min(srtt_us + MIMD_BURST_US, 1U << 26) >> 19;

	return (__u32)fx_min(flight, fx_div64(bytes, packet_bytes) + 2 * (window >> FX_SHIFT) + MIMD_LEAST_FLIGHT);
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
