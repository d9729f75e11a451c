/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Quick start: the window doubles each round trip, until it meets the price or its ceiling. */
#ifndef LINMIMD_MIMD_START_H
#define LINMIMD_MIMD_START_H

#include "mimd_state.h"

#define MIMD_INITIAL_WINDOW	10U
#define MIMD_NO_CEILING		0xffffffffU

/* It allows twice the bid, ends at this debt, */
#define MIMD_START_DEBT		FX(30, 100)
/* and keeps this much of what the path delivered in the last round trip. */
#define MIMD_START_KEEP		FX(89, 100)

static inline void mimd_init(struct mimd_flow *flow, __u32 packets)
{
	mimd_settle(flow, fx_from_int(packets));
	flow->ceiling = MIMD_NO_CEILING;
	flow->price = 0;
	flow->busy_queue_us = 0;
	flow->undo_window = 0;
	flow->surge = 0;
	flow->lossy = 0;
}

/* Falls back to a smaller window, from which a quick start leads to the present one. */
static inline void mimd_restart(struct mimd_flow *flow, __u32 packets)
{
	__u32 ceiling = flow->ceiling ? flow->ceiling : mimd_packets(flow);

	if (fx_from_int(packets) >= flow->window)
		return;
	mimd_settle(flow, fx_from_int(packets));
	flow->ceiling = ceiling;
}

/*
 * A flow on its floor sends too little to learn quickly that it can now afford
 * more, so one whose value has risen by half or more makes a new quick start.
 */
static inline void mimd_revalue(struct mimd_flow *flow, __u32 old_val, __u32 new_val)
{
	if (2ULL * new_val < 3ULL * old_val)
		return;
	mimd_settle(flow, flow->window);
	flow->ceiling = MIMD_NO_CEILING;
}

/* Ends QUICK START. carried is what the path delivered in the last round trip. */
static inline void mimd_end_start(struct mimd_flow *flow, __u32 carried)
{
	mimd_settle(flow, fx_mul(fx_min(flow->window, fx_from_int(carried)), MIMD_START_KEEP));
}

/* Whether a queue of this length should end QUICK START. */
static inline __u32 mimd_queue_ends_start(const struct mimd_params *params, __u32 queue_us)
{
	return params->delay_target_us &&
	       (__u64)params->epsilon * queue_us / 2 > (__u64)params->law.bid * params->delay_target_us;
}

/*
 * Takes the latest news in QUICK START: sent packets were answered, hits of them
 * as lost or marked. A flow of low value gives way at a lower price than one of
 * high value.
 */
static inline void mimd_start_step(struct mimd_flow *flow, const struct mimd_params *params,
				   __u32 sent, __u32 hits, __u32 carried, __u32 may_grow)
{
	__u64 debt = mimd_debt_after(flow, hits, 2 * (__u64)sent * params->law.bid);

	if (debt / 4 > MIMD_START_DEBT) {
		mimd_end_start(flow, carried);
		return;
	}
	flow->debt = (__u32)(debt >> MIMD_DEBT_SHIFT);
	if (may_grow)
		flow->window = mimd_apply(flow->window, (__s64)fx_from_int((__u32)fx_excess(sent, hits)),
					  MIMD_FLOOR);
	if (flow->window >= fx_from_int(flow->ceiling))
		mimd_settle(flow, fx_from_int(flow->ceiling));
}

#endif /* LINMIMD_MIMD_START_H */
