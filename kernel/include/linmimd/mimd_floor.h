/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How low an outbid flow goes, and how it comes back. */
#ifndef LINMIMD_MIMD_FLOOR_H
#define LINMIMD_MIMD_FLOOR_H

#include "mimd_state.h"

/*
 * An outbid flow must still learn when the price falls. It sends a packet in each _FLOOR_GAP,
 * and 1 / _PEAK of its peak. One that may only have been unlucky in a tie keeps to _TIE_GAP.
 * Packets that are _PAIR_GAP apart never meet a delayed ACK, which would hide the queue. No
 * flow needs more than MIMD_FLOOR in a round trip.
 */
#define MIMD_FLOOR		((__u64)FX(3, 2))
#define MIMD_FLOOR_GAP_US	250000
#define MIMD_TIE_GAP_US		100000
#define MIMD_PAIR_GAP_US	25000
#define MIMD_FLOOR_PEAK		256

/* At this many bids, a price is no longer a matter of luck. */
#define MIMD_OUTBID		(MIMD_PAR + MIMD_PAR / 2)

/* The luck of a smaller window says nothing of its peak. */
#define MIMD_FEW_PACKETS	fx_from_int(4)

/*
 * A path is free once its queue has been under 1 / _QUEUE of the usual for _ROUNDS. A marker's
 * short queue often dips, so it must fall further than that of a lossy path.
 */
#define MIMD_FREE_QUEUE		16
#define MIMD_FREE_LOSSY_QUEUE	4
#define MIMD_FREE_ROUNDS	3
/*
 * Where the queue tells nothing, this many marks in a row must fail to come. Packets that are closer
 * than _CLOSE may all meet one dip of the price, so it takes twice as many of those. On slower
 * links that costs more, in queue and in time to come back, than it saves.
 */
#define MIMD_FREE_MARKS		8
#define MIMD_FREE_CLOSE_US	500

static inline __u64 mimd_floor(const struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 gap_us = MIMD_PAIR_GAP_US, floor;

	if (flow->bare)
		return MIMD_FLOOR;
	/* A FIFO overcharges a trickle, which must not be taken for its being outbid. */
	if (news->prompt_acks && flow->lossy > 0)
		gap_us = fx_blend(MIMD_PAIR_GAP_US, MIMD_FLOOR_GAP_US,
				  fx_ratio(fx_excess(flow->usual, MIMD_OUTBID), MIMD_PAR));
	else if (news->prompt_acks)
		gap_us = fx_blend(MIMD_TIE_GAP_US, MIMD_FLOOR_GAP_US,
				  fx_ratio(fx_excess(flow->usual, MIMD_PAR), MIMD_PAR));
	floor = fx_min(fx_div64((__u64)mimd_rtt_us(news) << FX_SHIFT, gap_us), MIMD_FLOOR);
	return fx_max(floor, fx_from_int(flow->peak) / MIMD_FLOOR_PEAK);
}

/* Moves the window, but by no more than half, and not under the floor. */
static inline void mimd_step(struct mimd_flow *flow, __s64 change, const struct mimd_news *news)
{
	flow->window = mimd_apply(flow->window, change, flow->bare ? 1 : flow->window / 2);
	if (flow->window < MIMD_FLOOR || flow->window < fx_from_int(flow->peak) / MIMD_FLOOR_PEAK)
		flow->window = fx_max(flow->window, mimd_floor(flow, news));
}

static inline __u32 mimd_path_is_free(const struct mimd_flow *flow)
{
	return fx_from_int(flow->idle >> flow->stretch) > FX_ONE + MIMD_FREE_ROUNDS * flow->window;
}

static inline __u32 mimd_marks_are_gone(const struct mimd_flow *flow, const struct mimd_news *news)
{
	__u64 marks = MIMD_FREE_MARKS;

	if (flow->lossy > 0 || flow->delay_bid_ns)
		return 0;
	if (fx_mul(flow->window, MIMD_FREE_CLOSE_US) > mimd_rtt_us(news))
		marks *= 2;
	return fx_mul((__u64)flow->unmarked * flow->usual, flow->mark_bid) >= marks * MIMD_PAR;
}

/*
 * An outbid flow sends too little for the absence of marks to show soon. But a path with a
 * price most often has a queue, so the flow watches that too. Returns what it may add while
 * either is gone.
 * The path counts as free only for a window that it has carried _FREE_ROUNDS times over, so
 * the climb is about a third in each round.
 */
static inline __u64 mimd_come_back(struct mimd_flow *flow, const struct mimd_news *news,
				   __u32 priced)
{
	__u32 part = flow->lossy > 0 ? MIMD_FREE_LOSSY_QUEUE : MIMD_FREE_QUEUE;

	if (priced)
		flow->busy_queue_us = (__u32)fx_blend(flow->busy_queue_us, news->queue_us, FX(1, 8));
	/* Sparse marks leave long lulls, so they hurry only a flow that they did outbid. */
	if (flow->mark_bid == flow->loss_bid && flow->lossy <= 0 && flow->usual < MIMD_OUTBID &&
	    !flow->idle)
		priced = 1;
	flow->unmarked = priced ? 0 : (__u8)fx_min((__u64)flow->unmarked + news->delivered, 255);
	if (priced ||
	    (news->queue_us >= flow->busy_queue_us / part && !mimd_marks_are_gone(flow, news))) {
		/* If it was only a lull, the next attempt aims lower. */
		if (mimd_path_is_free(flow) && flow->window > MIMD_FEW_PACKETS)
			flow->peak = (__u32)fx_max(flow->peak / 2, mimd_packets(flow));
		flow->idle = 0;
		return 0;
	}
	flow->idle = (__u32)fx_min((__u64)flow->idle + news->delivered, ~0U);
	if (!mimd_path_is_free(flow))
		return 0;
	/* The law takes the last third, in case the link has less to give than it had. */
	return fx_min(news->delivered * fx_min(2 * flow->window, FX_ONE),
		      fx_excess(fx_from_int(flow->peak) / 3 * 2, flow->window));
}

/* The peak is what the flow had when it last held its own. It forgets over some sixty rounds. */
static inline void mimd_follow_peak(struct mimd_flow *flow)
{
	__u32 packets = mimd_packets(flow);

	if (packets >= flow->peak)
		flow->peak = packets;
	else if (flow->recent < MIMD_PAR && !flow->idle && flow->window > MIMD_FEW_PACKETS)
		flow->peak -= (flow->peak - packets) / 64 + 1;
}

/* Whether the price has pushed the flow down, or is doing so now. */
static inline __u32 mimd_is_outbid(const struct mimd_flow *flow)
{
	if (mimd_path_is_free(flow))
		return 0;
	return flow->usual > MIMD_OUTBID || flow->window < MIMD_FLOOR + FX_ONE / 2;
}

#endif /* LINMIMD_MIMD_FLOOR_H */
