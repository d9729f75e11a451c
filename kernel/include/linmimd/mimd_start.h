/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Slow start: the window doubles each round trip, until it meets the price or its peak. */
#ifndef LINMIMD_MIMD_START_H
#define LINMIMD_MIMD_START_H

#include "mimd_lull.h"

#define MIMD_INITIAL_WINDOW	10U

/*
 * Marks come in runs and on whole bursts, so slow start bears a price that is ahead of its bid by two
 * bursts and _MARKS. Beyond that it waits, since others may yet give way, and goes on more gently if
 * they do. It ends when the price is ahead by a whole window as well.
 *
 * A loss counts as only _LOSS marks, far under its price. Whatever a newcomer takes of a full FIFO
 * is lost by someone, so it would otherwise stop at a few packets. It does not wait in loss.
 */
#define MIMD_START_MARKS	7
#define MIMD_START_LOSS		3

/* Ends slow start with this window. */
static inline void mimd_settle(struct mimd_flow *flow, __u64 window)
{
	flow->window = mimd_apply(window, 0, 1);
	flow->state = flow->wary == MIMD_WARY ? MIMD_COMPETING : MIMD_STEADY;
	flow->waited = 0;
	flow->spent = 0;
	flow->sent = 0;
	flow->rate = 0;
	flow->quiet = 0;
	flow->quiet_rounds = 0;
	flow->peak = mimd_packets(flow);
	mimd_set_shadow(flow, fx_min(fx_max(mimd_shadow(flow), window / 2), window));
}

static inline void mimd_init(struct mimd_flow *flow, const struct mimd_params *params,
			     __u32 packets, __u32 rtt_us)
{
	struct mimd_news news;

	__builtin_memset(&news, 0, sizeof(news));
	__builtin_memset(flow, 0, sizeof(*flow));
	news.base_rtt_us = rtt_us;
	flow->window = fx_from_int(packets);
	flow->doubt = MIMD_NO_MARKER;
	flow->least = 0xffff;
	flow->rebound = 0xffff;
	mimd_choose_signal(flow, params, &news);
	mimd_plan(flow, params, &news);
}

/* Falls back to a smaller window, from which slow start leads to the present one. */
static inline void mimd_restart(struct mimd_flow *flow, __u32 packets)
{
	if (fx_from_int(packets) >= flow->window)
		return;
	if (!mimd_is_starting(flow))
		flow->peak = mimd_packets(flow);
	flow->window = fx_from_int(packets);
	flow->state = MIMD_SLOW_START;
	flow->spent = 0;
}

/*
 * A flow that had nothing to send did not cause the price that it met. After a round trip's pause it
 * has the two packets of any TCP, and those that its floor has saved up, to a new connection's ten.
 */
static inline void mimd_resume(struct mimd_flow *flow, __u32 pause_us, __u32 rtt_us)
{
	__u64 due = 2ULL * FX_ONE + fx_div64(fx_from_int(pause_us), fx_max(rtt_us, MIMD_PAIR_GAP_US));

	if (!flow->bare && pause_us >= rtt_us)
		flow->window = fx_max(flow->window, fx_min(due, fx_from_int(MIMD_INITIAL_WINDOW)));
}

/* A flow on its floor would be slow to learn that it can afford more. It makes a new start. */
static inline void mimd_revalue(struct mimd_flow *flow, __u32 old_val, __u32 new_val)
{
	if (2ULL * new_val < 3ULL * old_val)
		return;
	mimd_start_over(flow);
	flow->usual = (__u32)fx_mul(flow->usual, fx_ratio(old_val, new_val));
}

/* A price with no queue was set by other flows. Called as a round ends. */
static inline void mimd_look_for_others(struct mimd_flow *flow, const struct mimd_news *news)
{
	if ((flow->signal == MIMD_MARKS || flow->spent) && news->queue_us < news->base_rtt_us / 8)
		flow->shared = 1;
}

/*
 * Whether there is a queue, and the window is over twice what the path delivers without it. Other
 * flows need some queue to make them give way, so beside them half a round trip does not count.
 */
static inline __u32 mimd_fills_path(const struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 carried = fx_from_int((__u32)fx_max(news->carried, MIMD_INITIAL_WINDOW));

	return mimd_is_queued(news) && (!flow->shared || news->queue_us > news->base_rtt_us / 2) &&
	       flow->window / 2 > mimd_unqueued(carried, news);
}

/* It keeps what the path delivered, less a queue that filled a buffer or nearly a round trip. */
static inline void mimd_end_start(struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 kept = fx_min(flow->window, fx_from_int(news->carried));

	if (news->limited || news->drained)
		kept = fx_min(flow->window, fx_max(kept, fx_from_int(MIMD_INITIAL_WINDOW)));
	else if (flow->signal != MIMD_MARKS || news->queue_us > news->base_rtt_us / 4 * 3)
		kept = mimd_unqueued(kept, news);
	mimd_settle(flow, fx_max(kept, FX_ONE));
	flow->peak = (__u32)fx_min(flow->peak, mimd_unqueued(fx_from_int(news->carried), news) >> FX_SHIFT) / 2;
	flow->usual = flow->signal == MIMD_LOSS ? 0 : MIMD_PAR;
	flow->stale = 1;
}

/*
 * A packet more for each one delivered. cost is that of the marks and the delay, which a shadow may
 * ignore. A flow that fills its path only seeks the price, so it grows as a steady flow or Reno does,
 * bears no price over its bid, and pays in full for a loss.
 */
static inline void mimd_start(struct mimd_flow *flow, const struct mimd_params *params,
			      const struct mimd_news *news, __u64 cost)
{
	__u32 full = mimd_fills_path(flow, news), loss_bid = mimd_loss_bid(flow, params);
	__u32 unit = flow->bare ? loss_bid : flow->mark_bid, lost = news->lost + news->warned;
	/* All three are in marks, which to the paper's law are as losses. */
	__u64 borne = FX_ONE, most, ahead, each = FX_ONE;

	if (news->marked) {
		flow->signal = MIMD_MARKS;
		flow->doubt = 0;
	} else if (flow->window < mimd_shadow(flow)) {
		cost = 0;
	}
	if (flow->stale)
		return;
	if (!flow->bare)
		borne = fx_from_int(MIMD_START_MARKS) + 2 * fx_min(news->burst, 1U << 16) * unit;
	most = borne + (flow->bare || lost ? 0 : fx_mul(flow->window, unit));
	cost += mimd_in_bids(lost, flow->bare || full || news->warned ? loss_bid : unit / MIMD_START_LOSS + 1);
	flow->spent = (__u32)fx_min(fx_excess(flow->spent + (cost >> (MIMD_SHIFT - 8)),
					      256ULL * news->delivered), ~0U);
	ahead = (__u64)flow->spent * unit / 256;

	if (ahead > most || flow->spent == ~0U) {
		mimd_end_start(flow, news);
		return;
	}
	flow->waited |= ahead > borne;
	if (news->limited || ahead > (full ? 0 : borne))
		return;
	if (full)
		each = fx_max(flow->gain, fx_ratio(FX_ONE, flow->window));
	else if (flow->waited)
		each = FX_ONE / 4 >> flow->stretch;
	flow->window = mimd_apply(flow->window, (__s64)(news->delivered * each), 1);
	if (flow->peak && flow->window >= fx_from_int(flow->peak))
		mimd_settle(flow, fx_from_int(flow->peak));
}

#endif /* LINMIMD_MIMD_START_H */
