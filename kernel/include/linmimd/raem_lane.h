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

/* See raem_charge(). */
#define RAEM_BUCKETS		256

/* How a packet pays. */
enum raem_kind {
	RAEM_CLASSIC,
	RAEM_DENSE,	/* ECT(1) */
	RAEM_MARKED,	/* CE: it has paid, and counts as dense */
	RAEM_LOWER,	/* Not-ECT and Lower Effort (RFC 8622): it pays the price in loss */
};

/* From the IP header's traffic class. */
RAEM_INLINE
static inline __u32 raem_kind_of(__u32 tclass)
{
	if (tclass & 1)
		return tclass & 2 ? RAEM_MARKED : RAEM_DENSE;
	return tclass == MIMD_LOWER_EFFORT ? RAEM_LOWER : RAEM_CLASSIC;
}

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
	__u32 lost;		/* the link's share of drops, for RAEM_LOWER */
	__s32 debt[RAEM_BUCKETS];
};

/* A marker that only reckons the queue must not let many replies that come together pass unseen. */
RAEM_INLINE
static inline __u32 raem_is_due(const struct raem_lane *lane, const struct raem_params *params,
				__u64 now_ns)
{
	return now_ns - lane->exchanged_ns >= params->batch_ns ||
	       (params->fills_link && lane->batch.bytes > params->bdp + RAEM_MOST_BURST);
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
	lane->marked = raem_share_to_mark(&link->dense, params, raem_real_queue(link, params, backlog));
	/* An overload that has outrun the queue that is followed cannot wait for a tick either. */
	if (link->queue > raem_most_queue(link, params))
		lane->marked = link->dense.most_marked;
	lane->lost = (__u32)fx_mul(link->dense.price, fx_from_ppm(MIMD_DEFAULT_EPSILON_PPM));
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

/*
 * Whether a packet that pays the price is to be marked, or dropped if it is RAEM_LOWER.
 *
 * By chance alone a flow would be charged some percent too much or too little, which is more than
 * tells equal flows apart. So the hash of its flow picks a bucket, which counts the bytes that it
 * has been undercharged, and leans the next choice that way. Flows that share a bucket merely
 * gain less from it.
 */
RAEM_INLINE
static inline __u32 raem_charge(struct raem_lane *lane, const struct raem_params *params,
				__u64 now_ns, __u32 kind, __u32 hash, __u32 bytes)
{
	/* Whole cycles, and 32 bits of fraction. */
	__u64 time = now_ns << (32 - params->cycle_shift);
	__s32 *debt = &lane->debt[hash % RAEM_BUCKETS];
	__u64 span, level, lean;
	__u32 chosen;

	if (kind == RAEM_LOWER)
		return raem_random(lane) >> 1 < lane->lost;
	if (kind == RAEM_MARKED || !lane->marked)
		return 0;
	if (lane->cycle != (__u32)(time >> 32)) {
		lane->cycle = (__u32)(time >> 32);
		lane->phase = raem_random(lane);
	}
	/* A debt of one span makes a mark certain. level is the debt plus that, so it has no sign. */
	bytes = (__u32)fx_min(bytes, 1U << 20);
	span = fx_max(2 * bytes, params->debt);
	level = fx_min(fx_excess((__u64)((__s64)*debt + FX_ONE) + span, FX_ONE), 2 * span);
	lean = 2ULL * fx_ratio(level, 2 * span);
	chosen = ((__u32)time + lane->phase) >> 1 < fx_excess(lane->marked + lean, FX_ONE);
	*debt = (__s32)(level - span + fx_mul(bytes, lane->marked) - (chosen ? bytes : 0));
	return chosen;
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
