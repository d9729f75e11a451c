/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What flows that start on one path have learned of its price, and so how large a start may be.
 *
 * Slow start meets the price only after some dozens of packets, and a short flow has ended by then.
 * So flows of one bid share a ration, which is the most window that any of them has in slow start.
 * It follows the law as a single flow's window would, across their lifetimes:
 *
 *	each round trip, debt += GAIN * (price / bid - 1)		ration = MOST / 2^debt
 *
 * With no debt there is no ration. Silence forgives a debt, which gives the flows one floor between
 * them, however many they are.
 *
 * A start must not pay for the queue that it makes itself, or an idle path would ration it. So while
 * there is no ration only its first acknowledgment counts, and a short queue only if it stands. Those
 * of a flow that has been outbid all count.
 */
#ifndef LINMIMD_MIMD_RATION_H
#define LINMIMD_MIMD_RATION_H

#include "mimd_start.h"

#define MIMD_NO_RATION		(~0ULL)
/* Packets. One stray signal leaves a flow about its initial window. */
#define MIMD_RATION_MOST	16
/* Debts are in halvings, and have MIMD_SHIFT bits of fraction. A price counts as at most _RATIO bids. */
#define MIMD_RATION_GAIN	FX(1, 4)
#define MIMD_RATION_RATIO	(3 * MIMD_PAR)
/*
 * A silence of n times _QUIET multiplies the ration by n. No ration puts a flow's packets over _GAP
 * apart, so after twice that there are no flows left, and the debt is forgotten.
 */
#define MIMD_RATION_QUIET_US	(MIMD_FLOOR_GAP_US / 2)
#define MIMD_RATION_GAP_US	(8 * MIMD_FLOOR_GAP_US)

/* The base is the least round trip of two eras of 2^_ERA us, each of which has four drains. */
#define MIMD_RATION_ERA		23
/* The queue that stands is the least in two runs of this many. */
#define MIMD_RATION_RUN		4

/* All zeroes knows nothing, as does a round trip of 0. */
struct mimd_ration {
	__u64 taught_us;
	__u32 debt;
	__u32 round_us;		/* when this round began, */
	__u16 packets;		/* and what it has had */
	__u16 marks;
	__u32 longest_us;
	__u32 bases[2];
	__u32 lows[2];
	__u32 samples;
};

/* When an acknowledgment came, and what its news does not say. */
struct mimd_lesson {
	__u64 now_us;
	__u32 rtt_us;	/* 0: it gave none that can be compared with another flow's */
};

static inline __u64 mimd_debt(const struct mimd_ration *ration, __u64 now_us)
{
	__u64 quiet_us = fx_excess(now_us, ration->taught_us);

	if (!ration->debt || quiet_us > 2 * MIMD_RATION_GAP_US)
		return 0;
	return fx_excess(ration->debt, fx_excess(fx_log2_q16(quiet_us | 1), fx_log2_q16(MIMD_RATION_QUIET_US)));
}

/* In packets, as in fixed.h. */
static inline __u64 mimd_ration_at(const struct mimd_ration *ration, __u64 now_us)
{
	__u64 debt = mimd_debt(ration, now_us);

	if (!debt)
		return MIMD_NO_RATION;
	return fx_exp2_q16((__s64)fx_excess(fx_log2_q16(fx_from_int(MIMD_RATION_MOST)), debt));
}

/* The lesser, where 0 is none. */
static inline __u32 mimd_least_known(__u32 a, __u32 b)
{
	return (__u32)fx_min((__u32)(a - 1), (__u32)(b - 1)) + 1;
}

/* A drain, and the time in which the queue comes back, say nothing of the price. */
static inline __u32 mimd_met_drain(const struct mimd_news *news)
{
	return mimd_sent_at(news) < 2 * MIMD_DRAIN;
}

/* A new flow takes a standing queue for a part of its path. Its forerunners have seen it drained. */
static inline void mimd_ration_measure(struct mimd_ration *ration, const struct mimd_news *news,
				       const struct mimd_lesson *lesson)
{
	__u64 eras = (lesson->now_us >> MIMD_RATION_ERA) - (ration->taught_us >> MIMD_RATION_ERA);

	if (eras) {
		ration->bases[1] = eras == 1 ? ration->bases[0] : 0;
		ration->bases[0] = 0;
	}
	ration->bases[0] = mimd_least_known(ration->bases[0], lesson->rtt_us);
	/* The ACK of a last lone packet may have waited for the peer's answer. */
	if (!news->drained || news->delivered > 1)
		ration->longest_us = (__u32)fx_max(ration->longest_us, lesson->rtt_us);
	if (!lesson->rtt_us || mimd_met_drain(news))
		return;
	if (ration->samples++ % MIMD_RATION_RUN == 0) {
		ration->lows[1] = ration->lows[0];
		ration->lows[0] = 0;
	}
	ration->lows[0] = mimd_least_known(ration->lows[0], lesson->rtt_us);
}

static inline __u32 mimd_ration_base_us(const struct mimd_ration *ration)
{
	return mimd_least_known(ration->bases[0], ration->bases[1]);
}

/*
 * First windows that leave together make a queue that comes and goes, and starves a steady flow as
 * well as one that stands. So a round's longest counts too, beyond two targets.
 */
static inline __u64 mimd_ration_queue_us(const struct mimd_ration *ration)
{
	__u64 passing_us = fx_excess(ration->longest_us, 2 * MIMD_TARGET_US);

	return fx_excess(fx_max(mimd_least_known(ration->lows[0], ration->lows[1]), passing_us),
			 mimd_ration_base_us(ration) - 1U + 1ULL);
}

/* Price / bid. So few samples cannot tell a queue of under half the target from the path's noise. */
static inline __u64 mimd_ration_ratio(const struct mimd_ration *ration, const struct mimd_flow *flow,
				      const struct mimd_params *params, const struct mimd_news *news)
{
	__u64 ratio = fx_div64(mimd_in_bids(ration->marks, flow->mark_bid), ration->packets);
	__u64 bid_ns = fx_max(mimd_delay_bid_ns(flow, params), 500ULL * mimd_target_us(flow, params));

	if (flow->signal != MIMD_DELAY)
		return ratio;
	return ratio + fx_min(fx_div64(mimd_ration_queue_us(ration) * 1000 << MIMD_SHIFT, bid_ns),
			      mimd_met_drain(news) ? MIMD_PAR : MIMD_RATION_RATIO);
}

/* The debt at which a flow's packets are this far apart. */
static inline __u64 mimd_debt_for(__u64 gap_us, const struct mimd_news *news)
{
	return fx_log2_q16(fx_div64(MIMD_RATION_MOST * gap_us, mimd_rtt_us(news)) | 1);
}

/*
 * Takes in an acknowledgment. Those of one round trip make one step. A flow that has left slow start
 * pays for itself, so it leads to no ration that is under its own floor.
 */
static inline void mimd_teach_ration(struct mimd_ration *ration, const struct mimd_flow *flow,
				     const struct mimd_params *params, const struct mimd_news *news,
				     const struct mimd_lesson *lesson)
{
	__u64 most = mimd_debt_for(mimd_is_starting(flow) ? MIMD_RATION_GAP_US : MIMD_FLOOR_GAP_US, news);
	__u64 before = mimd_debt(ration, lesson->now_us), debt = before, ratio;

	mimd_ration_measure(ration, news, lesson);
	ration->marks = mimd_u16((__u64)ration->marks + news->marked + news->warned);
	ration->packets = mimd_u16((__u64)ration->packets + news->delivered);
	if ((__u32)lesson->now_us - ration->round_us >= fx_max(mimd_rtt_us(news), params->min_round_us)) {
		ratio = fx_min(mimd_ration_ratio(ration, flow, params, news), MIMD_RATION_RATIO);
		debt = fx_excess(debt + fx_mul(ratio, MIMD_RATION_GAIN), fx_mul(MIMD_PAR, MIMD_RATION_GAIN));
		ration->round_us = (__u32)lesson->now_us;
		ration->longest_us = 0;
		ration->marks = 0;
		ration->packets = 0;
	}
	ration->debt = (__u32)fx_min(debt, fx_max(most, before));
	ration->taught_us = lesson->now_us;
}

#endif /* LINMIMD_MIMD_RATION_H */
