/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a loss or a classic mark says, beyond its price: that a buffer has overflowed.
 *
 * Random loss comes at any queue, and at a steady rate. A buffer overflows near its deepest, and either
 * takes many packets at once, or has been filled by others after the flow was outbid.
 */
#ifndef LINMIMD_MIMD_LOSS_H
#define LINMIMD_MIMD_LOSS_H

#include "mimd_compete.h"

/* The target and a burst on top of it must fit in the buffer. */
#define MIMD_ROOMY_US	(MIMD_TARGET_US * 7 / 4)

/* Whether the buffer has shown no room for a whole burst. */
static inline __u32 mimd_is_cramped(const struct mimd_flow *flow)
{
	return 4U * flow->deepest < MIMD_BURST_US * 3 / 2;
}

/* More than this in a round is no matter of chance. */
static inline __u64 mimd_likely_losses(const struct mimd_flow *flow)
{
	return 3 + (4ULL * flow->usual_loss * mimd_packets(flow) >> 16);
}

static inline __u32 mimd_has_overflowed(const struct mimd_flow *flow, const struct mimd_news *news)
{
	return news->warned || flow->losses > mimd_likely_losses(flow) || flow->signal == MIMD_LOSS ||
	       (flow->usual > MIMD_PAR * 9 / 8 && news->queue_us / 4 >= flow->deepest / 2U);
}

/*
 * The queue may have emptied since, so one overflow takes at most half off the buffer's size. But if it
 * came before the price had met the bid, the target was too long, whatever that size.
 */
static inline void mimd_fit_target(struct mimd_flow *flow, const struct mimd_params *params,
				   const struct mimd_news *news)
{
	__u32 heavy = flow->losses > mimd_likely_losses(flow), fit = 0;
	__u32 unwarned = (heavy && mimd_standing_us(flow) * 2000ULL < mimd_delay_bid_ns(flow, params)) ||
			 (news->warned && flow->fit < 3 && flow->usual < MIMD_PAR * 7 / 8 && !mimd_is_starting(flow));

	if (news->warned || heavy)
		flow->deepest = (__u16)fx_max(flow->deepest / 2, mimd_sure_queue(news));
	if (4U * flow->deepest < MIMD_ROOMY_US)
		fit = fx_top_bit(fx_div64(MIMD_ROOMY_US, 4U * flow->deepest + 1)) + 1;
	if (flow->signal != MIMD_LOSS || mimd_standing_us(flow) > MIMD_BURST_US)
		flow->fit = fx_min(fx_max(fit, unwarned && flow->overflowed ? flow->fit + 1 : 0), 7) & 7;
	flow->overflowed = flow->fit != 0;
}

/* As for CUBIC, the losses of a round are one event. An overflow's run on into the next round. */
static inline void mimd_answer_loss(struct mimd_flow *flow, const struct mimd_params *params,
				    const struct mimd_news *news)
{
	/* Slow start goes on, with smaller bursts. */
	flow->stale |= news->lost && !flow->has_lost && mimd_is_starting(flow) && mimd_is_cramped(flow);
	flow->has_lost |= news->lost != 0;
	if (flow->event == MIMD_NO_EVENT) {
		mimd_set_plateau(flow, news);
		flow->shadow = (__u32)mimd_backed_off(flow->shadow, 2 * 256);
		/* CUBIC is never left with under two packets, which would not even fill a policer. */
		if (news->lost && !mimd_is_queued(news))
			mimd_set_shadow(flow, fx_max(mimd_shadow(flow), 2ULL * FX_ONE));
		flow->event = MIMD_LOST;
	}
	if (flow->event != MIMD_LOST || !mimd_has_overflowed(flow, news))
		return;
	flow->event = MIMD_OVERFLOW;
	mimd_fit_target(flow, params, news);
	/* A flow that has no rate yet is still meeting the losses of its own start. */
	if (mimd_is_auto(params) && flow->rate &&
	    (flow->state == MIMD_COMPETING || (flow->state == MIMD_STEADY && flow->signal == MIMD_DELAY))) {
		mimd_compete(flow, news);
		flow->window = mimd_backed_off(flow->window, FX_ONE);
	}
}

/* Called as a round ends. The usual loss is a mean over 512 packets, which one overflow hardly moves. */
static inline void mimd_count_losses(struct mimd_flow *flow)
{
	__u32 share = fx_ratio(fx_min(flow->losses, mimd_likely_losses(flow)), flow->sent);

	/* Losses that keep coming in numbers may be random after all. */
	if (flow->event <= MIMD_LOST || flow->losses > 3)
		flow->usual_loss = mimd_u16(fx_blend(flow->usual_loss, share >> 15,
						     fx_ratio(flow->sent, flow->sent + 512ULL)));
	flow->event = flow->event == MIMD_OVERFLOW ? MIMD_AFTERMATH : MIMD_NO_EVENT;
	flow->losses = 0;
}

#endif /* LINMIMD_MIMD_LOSS_H */
