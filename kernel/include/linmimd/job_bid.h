/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a job bids: a curve of its whole rate X. All its flows bid that, so those on cheap paths
 * grow and the others shrink, and it makes no difference how many there are.
 *
 *	bid |--.__   under min, it outbids every value
 *	    |     |
 *	    |     |
 *	    |     `--..__   val's curve + weight / X
 *	    |            ```--.
 *	    |                 |
 *	    +-----+-----------+---- X
 *	         min         max
 *
 * A curve as steep as those two cliffs would make the flows swing. So at a cliff the job bids the
 * price that it has been paying, times (cliff / X)^_STEEPNESS. Its flows hold steady only where bid
 * and price agree, which is at the cliff itself, whatever the price.
 *
 * A deadline is such a cliff too, and terms rank by how high theirs may be: a guarantee's over 3.7,
 * a deadline's _DEADLINE, and that of a deadline which cannot be met the top value's bid.
 *
 * Where there is no price, no bid would stop a flow. There the meter's ceiling keeps the cap.
 */
#ifndef LINMIMD_JOB_BID_H
#define LINMIMD_JOB_BID_H

#include "job_meter.h"
#include "mimd_start.h"

#define JOB_STEEPNESS	4

/*
 * Marks cannot tell high prices apart. So beyond _KNEE, each doubling adds only 1 to a bid, up to
 * _TOP, which is under the most that a marker charges. Bids keep their order, and so their shares.
 */
#define JOB_KNEE	(3ULL * FX_ONE)
#define JOB_TOP		(11ULL * FX_ONE / 2)

/*
 * A guarantee bids no more than a weight of this many times itself. That passes the price of three
 * links full of the top value, and cuts guarantees that do not fit in proportion.
 */
#define JOB_GUARANTEE	5

/* x * (a / b)^(power / 16) */
static inline __u64 job_scale(__u64 x, __u64 a, __u64 b, __u32 power)
{
	__u64 up = 16ULL * fx_log2_q16(x | 1) + (__u64)power * fx_log2_q16(a | 1);

	return fx_exp2_q16((__s64)(fx_excess(up, (__u64)power * fx_log2_q16(b | 1)) / 16));
}

static inline __u64 job_bend(__u64 bid)
{
	__u64 doublings = fx_excess(fx_log2_q16(bid | 1), fx_log2_q16(JOB_KNEE));

	return fx_min(fx_min(bid, JOB_KNEE) + (doublings << (FX_SHIFT - 16)), JOB_TOP);
}

static inline __u64 job_curve(__u32 val_ppm, __u64 rate, __u32 packet_bytes)
{
	return mimd_curve(val_ppm, fx_div64(16 * rate, packet_bytes));
}

static inline __u64 job_cliff(__u64 price, __u64 edge, __u64 rate, __u64 most)
{
	return fx_min(job_scale(price, edge, rate, 16 * JOB_STEEPNESS), most);
}

/* In units of value. val_ppm may be 0. */
static inline __u64 job_bid(const struct job_terms *terms, const struct job_meter *meter,
			    __u32 val_ppm, __u32 packet_bytes)
{
	__u64 price = (__u64)meter->price << JOB_PRICE_SHIFT, rate = meter->rate;
	__u64 bid = job_curve(val_ppm, rate, packet_bytes), base, most;

	if (terms->weight)
		bid = job_bend(bid + job_scale(FX_ONE, terms->weight, rate, 16));
	/* It stays a little over the price, which the ceiling has room for, and ready for a rise. */
	if (terms->max)
		bid = fx_min(bid, job_scale(fx_max(price + price / 8, bid / 8), terms->max, rate,
					    16 * JOB_STEEPNESS));
	if (!meter->min)
		return bid;
	base = fx_max(price, bid);
	if (meter->min > terms->min && meter->rank != JOB_FAILED) {
		most = meter->rank == JOB_BEHIND ? job_curve(1000000, rate, packet_bytes) : JOB_DEADLINE;
		bid = fx_max(bid, job_cliff(base, meter->min, rate, most));
	}
	if (!terms->min)
		return bid;
	most = job_bend(job_scale(fx_from_int(JOB_GUARANTEE), terms->min, rate, 16));
	return fx_max(bid, job_cliff(base, fx_min(terms->min, meter->min), rate, most));
}

/* The slope of a value's curve evens out the flows that meet one price. It is never 0. */
static inline __u64 job_member_bid(__u64 bid, const struct job_meter *meter,
				   const struct job_member *member)
{
	__u64 typical = meter->size ? meter->size : member->size;
	__u64 log = fx_excess(fx_log2_q16(bid | 1) + fx_mul(typical, MIMD_SLOPE),
			      fx_mul(member->size, MIMD_SLOPE));

	return fx_min(fx_exp2_q16((__s64)log), JOB_TOP);
}

/* A job's flows share their floor: eight keep theirs, and 256 or more send a packet in 8 s each. */
static inline __u8 job_crowd(__u32 flows)
{
	return (__u8)fx_min(fx_top_bit(flows / 8), 5);
}

/*
 * Called before a round of this bid ends. Slow start does not measure the price, so a flow that is
 * held by the ceiling leaves it once it has met one. Until then its path is free.
 */
static inline void job_follow_flow(struct job_member *member, struct mimd_flow *flow, __u64 bid,
				   __u32 held, __u32 rtt_us, __u32 packet_bytes)
{
	__u32 starting = mimd_is_starting(flow);

	if (starting && held && (flow->signal == MIMD_MARKS || flow->spent)) {
		mimd_settle(flow, flow->window);
	} else if (flow->sent && !flow->stale && (held || !starting)) {
		__u64 ratio = fx_min(mimd_round_ratio(flow), 1ULL << 34);
		__u64 price = (fx_min(bid, JOB_TOP) >> JOB_PRICE_SHIFT) * ratio >> MIMD_SHIFT;
		__u32 weight = mimd_weight(flow, starting || flow->signal != MIMD_MARKS ? FX_ONE :
										       flow->mark_bid);

		member->price = (__u32)fx_min(fx_blend(member->price, price, weight), JOB_MOST_PRICE);
	}
	member->size = fx_log2_q16(fx_min(mimd_bid_rate(flow, rtt_us), ~0U) * packet_bytes / 16 | 1);
}

#endif /* LINMIMD_JOB_BID_H */
