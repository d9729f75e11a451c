/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The delay price, and the base round trip that it needs.
 *
 * A flow that starts into a standing queue takes that queue for part of the
 * path, and so underpays. It can learn better only if the queues on its path
 * empty, all at once. So every flow eases off at the same moments of the wall
 * clock: for the first 67 ms of each epoch of 2.1 s. Hosts whose clocks differ
 * by more still learn from whichever flow fills most of their bottleneck.
 *
 * The base falls at once. It rises when epochs pass without confirming it.
 *
 * A queue on the way back delays only ACKs, and must neither cost nor slow. The peer's
 * timestamps show it: our clock less theirs is the way back plus some constant,
 * and has a base of its own. That difference wraps, so times compare by sign.
 */
#ifndef LINMIMD_MIMD_DELAY_H
#define LINMIMD_MIMD_DELAY_H

#include "mimd_cost.h"

#define MIMD_EPOCH_SHIFT	31
#define MIMD_DIP_NS		(1U << 26)
/* An outbid flow sends so little that it may miss a few dips. */
#define MIMD_BASE_EPOCHS	4
/* A rise of this many targets is no queue of priced flows, but a new route. */
#define MIMD_ROUTE_TARGETS	3

/* Timestamps count milliseconds. */
#define MIMD_STAMP_US		1000U

struct mimd_base {
	__u32 rtt_us;
	__u32 least_us;	/* since the base was last confirmed; 0 before any sample */
	__u8 epoch:5;
	__u8 age:3;	/* epochs since then */
} __attribute__((__packed__, __aligned__(1)));	/* A socket has little room. */

static inline __u32 mimd_later_by(__u32 a_us, __u32 b_us)
{
	return (__s32)(a_us - b_us) > 0 ? a_us - b_us : 0;
}

static inline void mimd_base_sample(struct mimd_base *base, __u32 rtt_us, __u32 target_us,
				    __u64 wall_ns)
{
	__u8 epoch = wall_ns >> MIMD_EPOCH_SHIFT & 31;

	if (epoch != base->epoch && base->least_us) {
		__u64 rise = mimd_later_by(base->least_us, base->rtt_us);

		if (++base->age >= MIMD_BASE_EPOCHS || rise > (__u64)MIMD_ROUTE_TARGETS * target_us)
			base->rtt_us = base->least_us;
		if (mimd_later_by(base->least_us, base->rtt_us) <= target_us / 8) {
			base->least_us = 0;
			base->age = 0;
		}
	}
	base->epoch = epoch;
	if (!base->least_us || mimd_later_by(base->least_us, rtt_us))
		base->least_us = rtt_us;
	if (!base->rtt_us || mimd_later_by(base->rtt_us, rtt_us))
		base->rtt_us = rtt_us;
}

/* The part of a round trip's queue that is on the way out. back_us is the latest sample of back. */
static inline __u32 mimd_queue_out(const struct mimd_base *back, __u32 back_us, __u32 queue_us)
{
	__u32 excess = mimd_later_by(back_us, back->rtt_us);

	/* Less may be the timestamp's rounding, and more is a clock that we cannot read. */
	if (excess <= MIMD_STAMP_US || excess > (__u64)queue_us + 2 * MIMD_STAMP_US)
		return queue_us;
	return (__u32)fx_excess(queue_us, excess - MIMD_STAMP_US / 2);
}

/* The share of its window that a flow may use now: in a dip, enough less to drain two targets. */
static inline __u32 mimd_dip(const struct mimd_base *base, __u32 target_us, __u64 wall_ns)
{
	if ((wall_ns & ((1ULL << MIMD_EPOCH_SHIFT) - 1)) >= MIMD_DIP_NS || !base->rtt_us)
		return FX_ONE;
	return (__u32)fx_max(fx_ratio(base->rtt_us, base->rtt_us + 2ULL * target_us), FX(1, 8));
}

/*
 * Where a frame takes longer than the target, even a link with room would seem dear. So a packet pays
 * at most one bid more than the queue that stands, which falls at once and rises by _STANDING.
 */
#define MIMD_STANDING		FX(1, 16)

static inline __u64 mimd_delay_cost(struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 cost, risen;

	if (!flow->delay_bid_ns)
		return 0;
	cost = fx_div64(news->queue_us * 1000ULL * MIMD_PAR, flow->delay_bid_ns);
	risen = fx_blend((__u64)flow->standing << 8, cost,
			 (__u32)fx_min((__u64)news->delivered * MIMD_STANDING, FX_ONE));
	flow->standing = (__u16)fx_min(fx_min(cost, risen) >> 8, 0xffff);
	return mimd_times(news->delivered, fx_min(cost, risen + MIMD_PAR));
}

#endif /* LINMIMD_MIMD_DELAY_H */
