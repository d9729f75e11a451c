/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A flow's bid, and how large its steps may be. Both are set once a round. */
#ifndef LINMIMD_MIMD_BID_H
#define LINMIMD_MIMD_BID_H

#include "mimd_curve.h"
#include "mimd_marks.h"
#include "mimd_signal.h"

/*
 * A round on a free path adds up to _GAIN. Where marks are few, or fall on whole bursts, the gain is
 * less, so that chance alone moves a window by about 1/20 in a round: the full gain needs
 * _GAIN_MARKS in one. A window under _GAIN_WINDOW moves no link, and so counts as that.
 */
#define MIMD_GAIN		FX(1, 12)
#define MIMD_GAIN_MARKS		3
#define MIMD_GAIN_WINDOW	20

/* The flow's place on its curve, in packets for each 16 seconds. */
static inline __u64 mimd_bid_rate(const struct mimd_flow *flow, __u32 rtt_us)
{
	__u64 rate;

	/* What was delivered counts. A flow that pauses has less than its window would carry. */
	if (flow->rate && !mimd_is_starting(flow))
		return flow->rate;
	rate = fx_div64(fx_mul(flow->window, 16000000), rtt_us);
	return flow->rate ? fx_min(rate, flow->rate) : rate;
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

/* Only at the paper's gain can a flow pay for each loss in full, as it must where that is much of the price. */
static inline __u32 mimd_pays_by_loss(const struct mimd_flow *flow, const struct mimd_params *params)
{
	return (__u32)flow->usual_loss << 15 > mimd_loss_bid(flow, params) / 4 &&
	       mimd_standing_us(flow) * 1000ULL < mimd_delay_bid_ns(flow, params);
}

static inline void mimd_plan(struct mimd_flow *flow, const struct mimd_params *params,
			     const struct mimd_news *news)
{
	__u32 rtt_us = mimd_rtt_us(news);
	__u64 bid = params->bid, gain;

	if (!bid)
		bid = params->bare ? fx_from_ppm(params->val_ppm) :
				     mimd_curve(params->val_ppm, mimd_bid_rate(flow, rtt_us));
	flow->bid = (__u32)fx_min(bid / 8 + 1, FX_ONE);
	flow->mark_bid = mimd_marked_at(bid);
	flow->top = params->val_ppm >= 1000000 && mimd_is_auto(params);
	flow->dear = params->val_ppm > 500000;
	flow->bare = params->bare != 0;
	flow->stretch = fx_min(fx_top_bit(fx_div64(params->min_round_us, rtt_us)), 15) & 15;

	fx_forget();

	/* Under delay a round corrects half of the queue's error. Under loss the gain is the paper's. */
	if (flow->signal == MIMD_MARKS)
		gain = mimd_mark_gain(fx_max(mimd_packets(flow), MIMD_GAIN_WINDOW) << flow->stretch,
				      flow->mark_bid, (__u32)fx_max(news->burst, 1));
	else if (flow->signal == MIMD_DELAY && !mimd_pays_by_loss(flow, params))
		gain = fx_min(fx_ratio(mimd_delay_bid_ns(flow, params), rtt_us * 2000ULL) + 1, MIMD_GAIN);
	else
		gain = fx_mul_up(mimd_loss_bid(flow, params), fx_from_ppm(params->beta_ppm));
	/* No step takes over half of a window, so a crowd of small ones would pay too little. */
	if (news->crowd)
		gain = fx_min(gain, fx_mul_up(fx_min(flow->window, 16ULL * FX_ONE) / 3 + FX(1, 6),
					      mimd_signal_share(flow, params)));
	/* A round that is stretched to min_round_us holds several windows, and so does a long way back. */
	flow->gain = (__u32)fx_mul_up(gain, fx_min(fx_ratio(rtt_us, params->min_round_us),
						   fx_ratio((4ULL * mimd_packets(flow) + 8) << flow->stretch, flow->sent)));
}

#endif /* LINMIMD_MIMD_BID_H */
