/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a flow learns from each drain: of its route, of the path's jitter, and of other traffic. */
#ifndef LINMIMD_MIMD_EPOCH_H
#define LINMIMD_MIMD_EPOCH_H

#include "mimd_compete.h"

/*
 * The base rises only to a delay that has been flat from epoch to epoch, as a route's is and a rival's
 * queue is not. An outbid flow may miss a few drains, so it waits longer if a price could be the cause.
 */
static inline void mimd_follow_route(struct mimd_flow *flow, __u32 target_us)
{
	__u32 least = flow->least, flat = target_us / 8 / 256, age = 0;

	if (least && (__u8)(least / 64 - flow->least_before + flat) <= 2 * flat)
		age = flow->age + (4 * least > 3 * target_us ? 2 : 1);
	if (age >= 4) {
		flow->base_us += 4 * least;
		/* What was taken for a queue on the way back needed no window. */
		flow->window = mimd_apply(flow->window, 0, mimd_carried(flow, flow->base_us));
		flow->deepest = (__u16)fx_excess(flow->deepest, least);
		flow->least = 0;
		/* The price that drove it to the floor was false. */
		if (4 * least > 3 * target_us && mimd_is_slow(flow))
			mimd_start_over(flow);
	}
	flow->age = age < 4 ? age & 3 : 0;
}

/*
 * Jitter that holds packets in batches is some five times the rebound at full load. One drain may
 * mislead, so the allowance moves by steps, and does not rise beside other traffic or under a marker.
 *
 * A queue that keeps leaping by more than a round trip is a link whose rate swings, as a radio's does.
 * Only a long queue keeps that full, and only a flow of value 1 may keep one.
 */
static inline void mimd_follow_jitter(struct mimd_flow *flow)
{
	__u64 was = mimd_jitter_us(flow);
	__u64 us = 5 * fx_excess(4 * fx_min(flow->early_rebound * 16, flow->rebound), MIMD_BURST_US / 12);

	us = fx_min(fx_blend(was, us, us > was || !us ? FX(1, 2) : FX(1, 5)),
		    flow->wary || flow->signal == MIMD_MARKS ? was : 2 * was + MIMD_BURST_US);
	if (flow->top && 4U * flow->deepest > flow->base_us + 4 * MIMD_TARGET_US + 2 * was) {
		flow->deepest = mimd_u16(flow->base_us / 4 + MIMD_TARGET_US / 2);
		us = 4 * was + MIMD_TARGET_US / 2;
	}
	flow->jitter = fx_min(fx_sqrt(fx_ratio(us, 1U << 15)) >> (FX_SHIFT - 7), 127) & 127;
	flow->proven = 1;
}

static inline void mimd_judge_drain(struct mimd_flow *flow, const struct mimd_news *news)
{
	__u32 left_us = (__u32)fx_min(4U * flow->least, mimd_is_slow(flow) ? mimd_standing_us(flow) : ~0U);

	/* The least of an outbid flow's few packets may be a quarter of the way into the path's jitter. */
	if (mimd_is_slow(flow) && !mimd_would_compete(flow))
		left_us = (__u32)fx_excess(left_us, flow->deepest);
	if (flow->signal == MIMD_LOSS || left_us <= (MIMD_TARGET_US >> flow->fit) / 2 + mimd_jitter_us(flow))
		mimd_stand_down(flow, news);
	else if (flow->drain_seen)
		mimd_meet_rival(flow, news);
}

/* Called as a round ends. An epoch ends once its drain has been answered. */
static inline void mimd_follow_epoch(struct mimd_flow *flow, const struct mimd_params *params,
				     const struct mimd_news *news)
{
	__u32 epoch = mimd_clock(news, mimd_rtt_us(news) + 4 * MIMD_DRAIN) / MIMD_EPOCH % 4;

	if (epoch == flow->epoch)
		return;
	if (mimd_prices_delay(params) && flow->least != 0xffff)
		mimd_follow_route(flow, mimd_is_auto(params) ? MIMD_TARGET_US : params->delay_target_us);
	if (flow->drain_seen)
		mimd_follow_jitter(flow);
	if (mimd_is_auto(params) && flow->signal != MIMD_MARKS)
		mimd_judge_drain(flow, news);
	flow->epoch = epoch & 3;
	flow->least_before = (__u8)(flow->least / 64);
	flow->least = 0xffff;
	flow->rebound = 0xffff;
	flow->early_rebound = 255;
	flow->drain_seen = 0;
}

#endif /* LINMIMD_MIMD_EPOCH_H */
