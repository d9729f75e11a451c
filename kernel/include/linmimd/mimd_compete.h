/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Beside other traffic, on a path with no marker. The sender applies the marker's rule itself:
 * other traffic is worth 1.
 *
 * A queue that is still there when linmimd's flows have drained theirs is someone else's, and so is
 * one that overflows its buffer. The price is then at most what that traffic bids, however long the
 * queue is. A cheaper flow gives way, a guarantee outbids it, and a flow of value 1 keeps a shadow of
 * CUBIC's window (RFC 9438), under which its own never falls.
 *
 * All flows stop competing together, at a drain that empties the queue. A CUBIC flow that has just
 * backed off would pass that test too, so they stay wary, and let their shadows go only slowly.
 */
#ifndef LINMIMD_MIMD_COMPETE_H
#define LINMIMD_MIMD_COMPETE_H

#include "mimd_delay.h"

/* Epochs: longer than CUBIC takes from one loss to the next, up to 1 Gbit/s and 50 ms. */
#define MIMD_WARY	8
/* The shadow has this many fewer bits of fraction than a window. */
#define MIMD_SHADOW_SHIFT	(FX_SHIFT - 8)

static inline __u64 mimd_shadow(const struct mimd_flow *flow)
{
	return (__u64)flow->shadow << MIMD_SHADOW_SHIFT;
}

/* Whether the flow would hold its own beside other traffic, and so must not overlook any. No value bids 2. */
static inline __u32 mimd_would_compete(const struct mimd_flow *flow)
{
	return flow->top | (flow->bid > FX(2, 8));
}

/* Behind a policer nothing shows whether there is other traffic, so there every flow has one. */
static inline void mimd_set_shadow(struct mimd_flow *flow, __u64 window)
{
	__u32 has = flow->signal == MIMD_DELAY ? flow->top : flow->state == MIMD_COMPETING;

	flow->shadow = has ? (__u32)fx_min(window >> MIMD_SHADOW_SHIFT, ~0U) : 0;
}

/* CUBIC's clock counts 60ths of a second. It is back where it was after K = cbrt(3 / 4 * window). */
static inline void mimd_set_plateau(struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 doublings = (__u64)fx_log2_q16(flow->shadow / 256 * 3 / 4 + 1) / 3 << (FX_SHIFT - 16);

	flow->plateau = (__u16)((news->clock >> 14) + fx_mul(60 << 8, fx_halved(fx_excess(fx_from_int(8), doublings))));
}

/* What CUBIC keeps after a loss. */
static inline __u64 mimd_backed_off(__u64 window, __u64 least)
{
	return window - fx_min(window / 10 * 3, fx_excess(window, least));
}

/*
 * Called as a round ends. A shadow grows by the slope of 0.4 * (t - K)^3, or as Reno does if that is
 * more. Among linmimd's flows it must not make the queue grow. So unless the flow competes, or is
 * pressed down on it by a queue that linmimd would not keep, it stays under the window.
 */
static inline void mimd_grow_shadow(struct mimd_flow *flow, const struct mimd_news *news, __u32 round_us)
{
	__s64 t = (__s16)((news->clock >> 14) - flow->plateau);
	__u64 shadow = mimd_shadow(flow), step;
	__u32 pressed = flow->usual >= MIMD_PAR * 3 / 2 && flow->window <= shadow + FX_ONE;

	if (!flow->wary || news->limited ||
	    (flow->state != MIMD_COMPETING && !pressed && shadow > flow->window - flow->window / 8)) {
		flow->plateau = (__u16)((news->clock >> 14) - (t < 0 ? t : 0));
		return;
	}
	step = fx_max(fx_div64(fx_from_int(flow->sent), mimd_packets(flow)), (__u64)(t * t) * round_us / 4 * 3);
	step = fx_min(step, shadow / 2 + FX_ONE);
	mimd_set_shadow(flow, shadow + (flow->top ? step : fx_mul(step, fx_ratio(flow->bid, FX(1, 8)))));
}

/* Other traffic is there. It may already have pushed the flow down, which takes back half of its peak. */
static inline void mimd_compete(struct mimd_flow *flow, const struct mimd_news *news)
{
	if (flow->state == MIMD_STEADY)
		flow->state = MIMD_COMPETING;
	if (!flow->wary) {
		mimd_set_shadow(flow, fx_max(mimd_shadow(flow), fx_from_int(flow->peak) / 2));
		mimd_set_plateau(flow, news);
	}
	flow->wary = MIMD_WARY;
}

/* A queue has outlasted a drain. Half of the peak's rate now needs a larger window, but is owed only once. */
static inline void mimd_meet_rival(struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 packets = fx_div64((__u64)flow->peak * mimd_rtt_us(news), 2ULL * news->base_rtt_us);

	mimd_compete(flow, news);
	mimd_set_shadow(flow, fx_max(mimd_shadow(flow), fx_from_int((__u32)fx_min(packets, 1U << 24))));
	flow->jitter = 0;
	if (flow->top)
		flow->peak = 0;
}

/* A drain has emptied the queue, or an epoch has passed where there is none. */
static inline void mimd_stand_down(struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 shadow = fx_min(mimd_shadow(flow), mimd_held(flow, news, MIMD_TARGET_US >> flow->fit));

	if (flow->shadow)
		flow->peak -= flow->peak / 16;
	/* Jobs that together bid more than 1 keep a buffer full, and would take each other for a rival. */
	if (flow->signal == MIMD_DELAY && !flow->top && flow->usual_loss > 65536 / 256)
		flow->wary = 0;
	flow->wary = fx_excess(flow->wary, 1) & 15;
	if (flow->signal == MIMD_LOSS && (flow->wary || (flow->state == MIMD_STEADY && flow->usual_loss > 16)))
		return;
	/* Whoever keeps a longer queue is one of ours, and so has found room for it. */
	if (!flow->wary && flow->fit && (flow->signal == MIMD_LOSS || (flow->top && flow->usual > MIMD_PAR * 5 / 4))) {
		flow->fit--;
		flow->overflowed &= flow->fit != 0;
	}
	if (flow->state == MIMD_COMPETING)
		flow->state = MIMD_STEADY;
	/* A quarter of the window is what the flow has left when a rival comes, until the next drain. */
	mimd_set_shadow(flow, fx_max(shadow - shadow / (flow->wary ? 16 : 2), flow->window / 4));
}

#endif /* LINMIMD_MIMD_COMPETE_H */
