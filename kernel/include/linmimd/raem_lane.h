/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a marker does for each packet.
 *
 * A link has one state and one price, but its packets pass on many CPUs or transmit queues.
 * Each of those is a lane, which counts and chooses packets by its own copy of the price. Only
 * when its batch is due does it take the link's lock, to hand in its count and renew that copy:
 *
 *	if (raem_is_due(lane, params, now)) {
 *		lock(link);
 *		raem_exchange(lane, link, ...);
 *		unlock(link);
 *	} else {
 *		raem_count(lane, ...);
 *	}
 *	chosen = dense ? raem_charge(lane, ...) : raem_choose(lane, ...);
 */
#ifndef LINMIMD_RAEM_LANE_H
#define LINMIMD_RAEM_LANE_H

#include "raem_law.h"

/* Less is an initial window or chance, and more is no longer one sender's GSO packet. */
#define RAEM_LEAST_BURST	(16 * RAEM_FRAME)
#define RAEM_MOST_BURST		65536

/* All zeroes is a new lane. */
struct raem_lane {
	__u64 exchanged_ns;
	struct raem_traffic batch;

	__u64 gap;		/* the link's, */
	__u64 due;		/* and the bytes until the next classic mark */
	__u64 random;
	__u32 marked;		/* the link's share of dense marks */
	__u32 cycle;
	__u32 phase;		/* where this cycle's run of them lies */
	__u32 unused;
};

RAEM_INLINE
static inline __u32 raem_is_due(const struct raem_lane *lane, const struct raem_params *params,
				__u64 now_ns)
{
	return now_ns - lane->exchanged_ns >= params->batch_ns;
}

RAEM_INLINE
static inline void raem_count(struct raem_lane *lane, __u32 bytes, __u32 dense)
{
	lane->batch.bytes += bytes;
	if (dense)
		lane->batch.dense += bytes;
}

/* Enters the batch, and then the packet that arrives now. backlog is the real queue, or 0. */
RAEM_INLINE
static inline void raem_exchange(struct raem_lane *lane, struct raem_state *link,
				 const struct raem_params *params, __u64 now_ns, __u32 bytes,
				 __u32 dense, __u32 backlog)
{
	const struct raem_traffic packet = { bytes, dense ? bytes : 0, 0 }, none = { 0, 0, 0 };
	__u64 burst;

	raem_enter(link, lane->batch);
	raem_advance(link, params, now_ns, backlog);
	raem_enter(link, packet);
	/* A shaper may have cut a GSO packet up, and its segments then come all at once. */
	burst = fx_mul(params->drain, 2 * params->batch_ns) >> RAEM_QUEUE_SHIFT;
	burst = fx_min(fx_excess(lane->batch.bytes, burst), RAEM_MOST_BURST);
	if (burst < RAEM_LEAST_BURST)
		burst = 0;
	link->dense.burst = (__u32)fx_max(link->dense.burst, fx_max(burst, bytes));
	lane->batch = none;
	lane->exchanged_ns = now_ns;

	/* The part of the old gap that was still to go is now a part of the new one. */
	if (!lane->gap)
		lane->due = link->gap;
	else if (lane->gap != link->gap)
		lane->due = fx_mul(link->gap * 16, fx_ratio(lane->due, lane->gap * 16));
	lane->gap = link->gap;
	lane->marked = link->dense.marked;
}

RAEM_INLINE
static inline __u32 raem_random(struct raem_lane *lane)
{
	lane->random = lane->random * 6364136223846793005ULL + (lane->exchanged_ns | 1);
	return (__u32)(lane->random >> 32);
}

/*
 * Random spacing is exponential. Steady spacing varies by a quarter either way,
 * or it could fall in step with flows that take turns, and always hit the same.
 */
RAEM_INLINE
static inline __u64 raem_next_gap(struct raem_lane *lane, const struct raem_params *params)
{
	__u16 random = (__u16)(raem_random(lane) >> 16);

	if (params->config.spacing == RAEM_RANDOM)
		return fx_mul(lane->gap * 16, fx_exponential_q16(random) << (FX_SHIFT - 20));
	return fx_mul(lane->gap, FX(3, 4) + ((__u32)random << (FX_SHIFT - 17)));
}

/* Whether ECT(1) and CE packets that arrive now are to be marked. */
RAEM_INLINE
static inline __u32 raem_charge(struct raem_lane *lane, const struct raem_params *params,
				__u64 now_ns)
{
	/* Whole cycles, and 32 bits of fraction. */
	__u64 time = now_ns << (32 - params->cycle_shift);

	if (lane->cycle != (__u32)(time >> 32)) {
		lane->cycle = (__u32)(time >> 32);
		lane->phase = raem_random(lane);
	}
	return ((__u32)time + lane->phase) >> 1 < lane->marked;
}

/* Whether a classic mark falls within these bytes. This asks only; raem_choose() decides. */
RAEM_INLINE
static inline __u32 raem_falls_within(const struct raem_lane *lane, __u32 bytes)
{
	return lane->due < bytes;
}

/* Whether the classic packet that has just arrived is to be marked. */
RAEM_INLINE
static inline __u32 raem_choose(struct raem_lane *lane, const struct raem_params *params, __u32 bytes)
{
	if (!raem_falls_within(lane, bytes)) {
		lane->due -= bytes;
		return 0;
	}
	lane->due = fx_excess(lane->due + raem_next_gap(lane, params), bytes);
	return 1;
}

#endif /* LINMIMD_RAEM_LANE_H */
