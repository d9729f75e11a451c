/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which signal a flow steers by, and what each costs it. The unit of cost is its bid. */
#ifndef LINMIMD_MIMD_SIGNAL_H
#define LINMIMD_MIMD_SIGNAL_H

#include "mimd_loss.h"

/* Doubt counts eighths of the marks that have failed to come, those of one burst as one. */
#define MIMD_MOST_DOUBT		62
#define MIMD_NO_MARKER		63

/* No cost is greater than 2^60, so that a few may be added. */
static inline __u64 mimd_times(__u32 packets, __u64 cost)
{
	if (fx_top_bit(packets) + fx_top_bit(cost) >= 59)
		return packets ? 1ULL << 60 : 0;
	return cost * packets;
}

/* This many signals, as the packets that would pay for them if that share of packets drew one. */
static inline __u64 mimd_in_bids(__u32 signals, __u32 share)
{
	return signals ? mimd_times(signals, fx_div64(1ULL << (FX_SHIFT + MIMD_SHIFT), share)) : 0;
}

/* The share of its packets that would draw a signal at a price equal to the bid. */
static inline __u32 mimd_signal_share(const struct mimd_flow *flow, const struct mimd_params *params)
{
	if (flow->signal == MIMD_MARKS)
		return flow->mark_bid;
	return flow->signal == MIMD_DELAY ? FX_ONE : mimd_loss_bid(flow, params);
}

/*
 * Other traffic bids 1, and always more than the curve of a flow's value, which is under twice that
 * value. A flow pays that much where it has no queue to read, or cannot yet trust its base.
 */
static inline __u64 mimd_delay_cost(const struct mimd_flow *flow, const struct mimd_params *params,
				    const struct mimd_news *news)
{
	__u64 queue_ns = news->queue_us * 1000ULL, ratio = flow->wary ? 1ULL << 60 : 0;

	if (flow->signal == MIMD_DELAY && (flow->state != MIMD_COMPETING || flow->proven || flow->top)) {
		/* What stands for a slow flow is old news, unless it is next to nothing on a path with jitter. */
		if (!mimd_is_slow(flow) || news->reorders ||
		    (flow->jitter && !flow->wary && mimd_standing_us(flow) <= MIMD_BURST_US / 4))
			queue_ns = fx_min(queue_ns, mimd_standing_us(flow) * 1000ULL + mimd_passing_ns(flow, params));
		ratio = fx_div64(queue_ns << MIMD_SHIFT, mimd_delay_bid_ns(flow, params));
	}
	if (flow->wary)
		ratio = fx_min(ratio, fx_div64((1ULL + flow->dear) << (FX_SHIFT - 3 + MIMD_SHIFT), flow->bid));
	return mimd_times(news->delivered, ratio);
}

/* A target under 256 us is lost in the noise of a round trip, or under 64 us within a site. */
static inline enum mimd_signal mimd_signal_without_marks(const struct mimd_flow *flow,
							 const struct mimd_params *params)
{
	if (mimd_is_auto(params))
		return flow->fit <= (flow->base_us < MIMD_SITE_US ? 6 : 4) ? MIMD_DELAY : MIMD_LOSS;
	return mimd_prices_delay(params) ? MIMD_DELAY : MIMD_LOSS;
}

/* Marks hold while they come to half of the bid and far outnumber losses, or nothing else has a price. */
static inline void mimd_weigh_marks(struct mimd_flow *flow, const struct mimd_params *params,
				    const struct mimd_news *news)
{
	__u64 due = (__u64)flow->sent * flow->mark_bid;
	__u32 late = mimd_prices_delay(params) && mimd_standing_us(flow) * 1000ULL > mimd_delay_bid_ns(flow, params);
	/* Delay that costs much while no queue stands would keep a marker idle, and so silent. */
	__u32 silenced = flow->doubt == MIMD_MOST_DOUBT && flow->signal == MIMD_DELAY && !flow->stale &&
			 !flow->wary && mimd_standing_us(flow) < MIMD_BURST_US / 16 && flow->usual > MIMD_PAR * 3 / 4;

	if (silenced ||
	    (flow->marks > 32U * flow->losses && (flow->marks == 0xffff || fx_from_int(flow->marks) >= due / 2)))
		flow->doubt = 0;
	else if (flow->doubt < MIMD_MOST_DOUBT ? flow->losses || late : flow->marks)
		flow->doubt = fx_min(flow->doubt + 1 + fx_min(fx_div64(due, news->burst) >> (FX_SHIFT - 3), 7),
				     MIMD_MOST_DOUBT) & 63;
}

/* Called as a round ends. */
static inline void mimd_choose_signal(struct mimd_flow *flow, const struct mimd_params *params,
				      const struct mimd_news *news)
{
	__u32 was = flow->signal;

	mimd_weigh_marks(flow, params, news);
	flow->signal = flow->doubt < MIMD_MOST_DOUBT ? MIMD_MARKS : mimd_signal_without_marks(flow, params);
	if (flow->signal == MIMD_LOSS && was == MIMD_DELAY && flow->doubt == MIMD_NO_MARKER) {
		flow->state = mimd_is_starting(flow) ? MIMD_SLOW_START : MIMD_STEADY;
		flow->usual = 0;
		flow->wary = 0;
	}
	if (mimd_is_auto(params) && flow->signal == MIMD_DELAY) {
		/* A site's short target cannot hold against flows from outside it. */
		if (flow->top && !flow->overflowed && flow->usual > 2 * MIMD_PAR)
			flow->fit = 0;
	} else if (!mimd_is_auto(params) || flow->doubt != MIMD_NO_MARKER) {
		/* A marker sees to other traffic, or the administrator has chosen the signal. */
		flow->state = mimd_is_starting(flow) ? MIMD_SLOW_START : MIMD_STEADY;
		flow->shadow = 0;
		flow->wary = 0;
	} else if (flow->state == MIMD_STEADY ? flow->usual > MIMD_PAR * 3 / 4 :
						flow->state == MIMD_COMPETING && !flow->shadow) {
		/* The paper's law has found the path's limit, which bursts kept a start from reaching. */
		flow->state = MIMD_COMPETING;
		flow->wary = MIMD_WARY;
		mimd_set_shadow(flow, flow->window);
		mimd_set_plateau(flow, news);
	}
}

#endif /* LINMIMD_MIMD_SIGNAL_H */
