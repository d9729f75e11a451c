/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A flow's bid in each signal, and how large its steps may be. Both are set once a round. */
#ifndef LINMIMD_MIMD_BID_H
#define LINMIMD_MIMD_BID_H

#include "mimd_curve.h"
#include "mimd_delay.h"
#include "mimd_fifo.h"
#include "mimd_marks.h"

/*
 * With dense marks, a round on a free path adds up to _GAIN. More would swing at a switch's ramp.
 * Where marks are few, or fall on whole bursts, the gain is less, so that chance alone moves a
 * window by about 1/20 in a round: the full gain needs _GAIN_MARKS in one. A window under
 * _GAIN_WINDOW moves no link, and so counts as that.
 */
#define MIMD_GAIN		FX(1, 12)
#define MIMD_GAIN_MARKS		3
#define MIMD_GAIN_WINDOW	20

/* With the delay price, a round corrects this much of the queue's error, within MIMD_GAIN. */
#define MIMD_DELAY_GAIN		FX(1, 2)

/* The flow's place on its curve, in packets for each 16 seconds. */
static inline __u64 mimd_bid_rate(const struct mimd_flow *flow, __u32 rtt_us)
{
	__u64 rate;

	/* What was delivered counts. A flow that pauses has less than its window would carry. */
	if (flow->rate && !flow->starting)
		return flow->rate;
	rate = fx_div64(fx_mul(flow->window, 16000000), rtt_us);
	return flow->rate ? fx_min(rate, flow->rate) : rate;
}

/* In units of value. */
static inline __u64 mimd_bid(const struct mimd_flow *flow, const struct mimd_params *params,
			     __u32 rtt_us)
{
	__u64 val = fx_from_ppm(params->val_ppm);

	if (params->bid)
		return params->bid;
	if (params->bare)
		return val;
	return mimd_curve(params->val_ppm, mimd_bid_rate(flow, rtt_us));
}

/*
 * For a round of this many packets, which leave in bursts. Over a bid of 2, which only a job has,
 * nearly all are marked. So the gain grows, to keep what a step makes of the few that are not.
 */
static inline __u32 mimd_mark_gain(__u64 packets, __u32 mark_bid, __u32 burst)
{
	__u64 marks = fx_min(packets, 1U << 31) * mark_bid;
	__u64 needed = (__u64)(FX_ONE - mark_bid) * MIMD_GAIN_MARKS * fx_min(burst, 1U << 16);
	__u32 most = MIMD_GAIN;

	if (mark_bid > FX(3, 4)) {
		__u32 spared = (__u32)fx_max(4ULL * (FX_ONE - mark_bid), 2ULL * MIMD_GAIN);

		most = fx_ratio(MIMD_GAIN, spared);
		marks = fx_mul(fx_mul(marks, spared), spared);
	}
	return (__u32)fx_mul_up(most, fx_sqrt(fx_ratio(marks, needed)));
}

static inline void mimd_plan(struct mimd_flow *flow, const struct mimd_params *params,
			     const struct mimd_news *news)
{
	__u32 rtt_us = mimd_rtt_us(news);
	__u64 bid = mimd_bid(flow, params, rtt_us), gain;

	flow->bare = params->bare != 0;
	flow->stretch = (__u8)fx_min(fx_top_bit(fx_div64(params->min_round_us, rtt_us)), 15);
	flow->loss_bid = (__u32)fx_min(fx_mul_up(bid, fx_from_ppm(params->epsilon_ppm)), FX_ONE);
	flow->mark_bid = params->sparse || params->bare ? flow->loss_bid : mimd_marked_at(bid);
	flow->delay_bid_ns = 0;
	if (params->delay_target_us)
		flow->delay_bid_ns =
			(__u32)fx_min(fx_mul(bid, params->delay_target_us * 1000) + 1, ~0U);

	if (mimd_is_sparse(flow, params))
		gain = mimd_lossy_gain(flow, params, news, bid);
	else if (flow->delay_bid_ns)
		gain = fx_min(fx_mul_up(fx_ratio(flow->delay_bid_ns, rtt_us * 1000ULL),
					MIMD_DELAY_GAIN), MIMD_GAIN);
	else
		gain = mimd_mark_gain(fx_max(mimd_packets(flow), MIMD_GAIN_WINDOW) << flow->stretch,
				      flow->mark_bid, (__u32)fx_max(news->burst, 1));
	/* No step takes over half of a window, so a crowd of small ones would pay too little. */
	if (news->crowd)
		gain = fx_min(gain, fx_mul_up(fx_min(flow->window, 16ULL * FX_ONE) / 3 + FX(1, 6),
					      mimd_signal_share(flow)));
	/* A round that is stretched to min_round_us holds several windows. */
	flow->gain = (__u32)fx_mul_up(gain, fx_ratio(rtt_us, params->min_round_us));
}

#endif /* LINMIMD_MIMD_BID_H */
