/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the flows of a job do together, in one direction.
 *
 * Each flow adds its bytes to a tally, of which there may be one for each CPU. Now and then one of
 * them sums those and ticks the meter, which all of them read. Bytes count as they first leave,
 * so short flows count in full, and the rate is known with no round trip's delay.
 */
#ifndef LINMIMD_JOB_METER_H
#define LINMIMD_JOB_METER_H

#include "job_terms.h"

#define JOB_TICK_NS		1000000
/*
 * The rate is a mean over half a round trip, or over _BURSTS if that is longer. A lone flow's come
 * evenly. Those of several come at random, so each adds as many, up to _MOST_BURSTS.
 */
#define JOB_BURSTS		8
#define JOB_MOST_BURSTS		32
#define JOB_LONGEST_MEAN_NS	1000000000
/* The rate that people are shown is a mean over this long. */
#define JOB_USUAL_NS		300000000
/* The ceiling changes by a factor of e for this much time's worth of the cap, or more. */
#define JOB_CAP_NS		20000000
#define JOB_LEAST_CEILING	64
/* A guarantee is unmet when the job has had data, and under _MET of it, for _UNMET_NS. */
#define JOB_MET			FX(9, 10)
#define JOB_UNMET_NS		1500000000ULL
/*
 * A deadline bids up to this. It passes the price of two links full of the top value, and marks can
 * tell it from a guarantee's bid.
 */
#define JOB_DEADLINE		(5ULL * FX_ONE / 2)
/*
 * It is out of reach once it has been unmet for _ROUNDS round trips more. While the price is well
 * under that bid the job is still gaining, and has up to _PATIENCE times as long.
 */
#define JOB_TRIAL_ROUNDS	32
#define JOB_TRIAL_PATIENCE	4

/* Prices have this many fewer bits of fraction than fixed.h has, and so go up to 16. */
#define JOB_PRICE_SHIFT		7
#define JOB_MOST_PRICE		((1U << 28) - 1)

/*
 * What a deadline is worth. One that has failed first hands back what it took, since equal bids are
 * slow to even out.
 *
 *	          it has passed, or a           as long as a
 *	          trial leaves it short         trial lasts
 *	IN_REACH ----------------------> FAILED ------------> BEHIND
 *	    ^                it gets its rate, or tries again    |
 *	    +----------------------------------------------------+
 */
enum job_rank { JOB_IN_REACH, JOB_FAILED, JOB_BEHIND };

/* One flow's part. */
struct job_member {
	__u32 price;	/* its path's */
	__u32 size;	/* fx_log2_q16() of its rate */
	__u32 hungry;	/* only the network or the cap holds it back */
};

/* Sums over bytes, which wrap. */
struct job_tally {
	__u64 bytes;
	__u64 price;
	__u64 size;
	__u64 hungry;
};

struct job_meter {
	struct job_tally seen;
	__u64 tick_ns;
	__u64 rate;
	__u64 usual;
	__u64 min;		/* job_min() */
	__u64 ceiling;		/* for each flow's rate, so that the sum keeps to the cap */
	__u64 hungry_ns;	/* when a flow last was */
	__u64 met_ns;		/* when the guarantee last was */
	__u32 price;		/* the members', as means over their bytes */
	__u32 size:30;
	__u32 rank:2;		/* enum job_rank */
};

/* What the flow that ticks knows. */
struct job_clock {
	__u64 now_ns;
	__u64 rtt_ns;
	__u64 lag_ns;	/* until a new ceiling shows in the bytes */
	__u32 burst;	/* bytes */
	__u32 flows;	/* in the job */
};

/* A guarantee begins by outbidding every value, and then learns what will do. */
static inline void job_start_meter(struct job_meter *meter, __u64 now_ns)
{
	__builtin_memset(meter, 0, sizeof(*meter));
	meter->tick_ns = now_ns;
	meter->met_ns = now_ns;
	meter->price = FX_ONE >> JOB_PRICE_SHIFT;
}

/* A flow that would not take more has no say in the price. */
static inline struct job_tally job_tally_of(const struct job_meter *meter,
					    const struct job_member *member, __u64 bytes)
{
	struct job_tally tally = {
		bytes, bytes * (member->hungry ? member->price : meter->price),
		bytes * member->size, member->hungry ? bytes : 0
	};

	return tally;
}

static inline __u32 job_tick_is_due(const struct job_meter *meter, __u64 now_ns)
{
	return now_ns >= meter->tick_ns + JOB_TICK_NS;
}

static inline __u64 job_time_ns(__u64 bytes, __u64 rate)
{
	return fx_div64(fx_min(bytes, 1ULL << 33) * 1000000000, rate | 1);
}

/*
 * The ceiling's logarithm falls with the bytes sent over the cap, and rises with those under it, so
 * the mean is exact. A flow feels a change only after the gap that its last burst began.
 */
static inline void job_follow_cap(struct job_meter *meter, __u64 max, const struct job_clock *clock,
				  __u64 bytes, __u64 elapsed_ns)
{
	__u64 ceiling = meter->ceiling ? fx_min(meter->ceiling, max) : max;
	__u64 span_ns = fx_max(2 * clock->lag_ns + 4 * job_time_ns(clock->burst, ceiling), JOB_CAP_NS);
	__u64 spent_ns = job_time_ns(bytes, max);
	__u32 change = fx_ratio(fx_excess(spent_ns, elapsed_ns) + fx_excess(elapsed_ns, spent_ns),
				span_ns);

	if (spent_ns > elapsed_ns)
		ceiling -= fx_mul_up(ceiling, fx_ratio(change, (__u64)FX_ONE + change));
	else
		ceiling += fx_mul_up(ceiling, change);
	/* The shaper hides how far over the cap the flows would go, and shares it out by their windows. */
	if (meter->usual > max && ceiling - ceiling / 8 > fx_exp2_q16(meter->size))
		ceiling -= fx_mul(ceiling, fx_ratio(elapsed_ns, elapsed_ns + JOB_USUAL_NS));
	/* Flows that keep to an even share cannot pass the cap, so they do not pay for those that do. */
	ceiling = fx_max(ceiling, clock->flows ? fx_div64(max, clock->flows) : 0);
	meter->ceiling = fx_min(fx_max(ceiling, JOB_LEAST_CEILING), max);
}

/* total is the sum of the tallies. */
static inline void job_tick(struct job_meter *meter, const struct job_tally *total, __u64 min,
			    __u64 max, const struct job_clock *clock)
{
	__u64 elapsed_ns = fx_max(fx_excess(clock->now_ns, meter->tick_ns), 1);
	__u64 bytes = total->bytes - meter->seen.bytes;
	__u64 rate = fx_div64(fx_min(bytes, 1ULL << 44) * 1000000, elapsed_ns / 1000 + 1);
	__u64 bursts = fx_min(JOB_BURSTS * fx_max(clock->flows, 1), JOB_MOST_BURSTS);
	__u64 mean_ns = job_time_ns(bursts * clock->burst, fx_max(meter->rate, rate / 4));
	__u32 weight = fx_ratio(elapsed_ns, elapsed_ns + fx_min(fx_max(mean_ns, clock->rtt_ns / 2),
								JOB_LONGEST_MEAN_NS));

	meter->rate = fx_blend(meter->rate, rate, weight);
	meter->usual = fx_blend(meter->usual, rate, fx_ratio(elapsed_ns, elapsed_ns + JOB_USUAL_NS));
	if (bytes) {
		/* Another CPU may be between two of its additions, so no mean is trusted far. */
		__u64 price = fx_min(fx_div64(total->price - meter->seen.price, bytes), JOB_MOST_PRICE);
		__u64 size = fx_min(fx_div64(total->size - meter->seen.size, bytes), 48U << 16);

		meter->price = (__u32)fx_blend(meter->price, price, weight);
		meter->size = fx_blend(meter->size, size, meter->size ? weight : FX_ONE) & FX_MASK / 2;
	}
	job_follow_cap(meter, max, clock, bytes, elapsed_ns);

	if (meter->usual >= fx_mul(min, JOB_MET) || clock->now_ns > meter->hungry_ns + JOB_UNMET_NS)
		meter->met_ns = clock->now_ns;
	if (total->hungry != meter->seen.hungry)
		meter->hungry_ns = clock->now_ns;
	meter->min = min;
	meter->seen = *total;
	meter->tick_ns = clock->now_ns;
}

/*
 * Called after a tick. Only a trial can show whether a deadline is in reach, and one that fails has
 * taken from others for nothing. So the next comes after 2 * (need / rate)^2 times as long: soon for
 * a job that is nearly on course, and never for one that has no hope.
 */
static inline void job_judge_deadline(struct job_meter *meter, const struct job_terms *terms,
				      __u64 now_ms, __u64 rtt_ns)
{
	__u64 trial_ns = JOB_UNMET_NS + JOB_TRIAL_ROUNDS * fx_min(rtt_ns, JOB_LONGEST_MEAN_NS);
	__u64 failed_ns = fx_excess(meter->tick_ns, meter->met_ns + trial_ns);
	__u32 share = fx_ratio(meter->usual, meter->min);

	if (meter->min <= terms->min) {
		failed_ns = 0;
	} else if (now_ms >= terms->deadline_ms) {
		failed_ns = fx_min(now_ms - terms->deadline_ms, ~0U) * 1000000 + 1;
	} else if (failed_ns && meter->rank == JOB_IN_REACH) {
		if (meter->price < JOB_DEADLINE / 8 * 7 >> JOB_PRICE_SHIFT &&
		    failed_ns < (JOB_TRIAL_PATIENCE - 1) * trial_ns)
			return;
		meter->met_ns += failed_ns - 1;
		failed_ns = 1;
	} else if (fx_mul(fx_mul(failed_ns, share), share) > 2 * trial_ns) {
		meter->met_ns = meter->tick_ns;
		failed_ns = 0;
	}
	meter->rank = !failed_ns ? JOB_IN_REACH : failed_ns < trial_ns ? JOB_FAILED : JOB_BEHIND;
}

static inline __u32 job_is_unmet(const struct job_meter *meter)
{
	return meter->tick_ns > meter->met_ns + JOB_UNMET_NS;
}

#endif /* LINMIMD_JOB_METER_H */
