/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The RAEM marking law (Edmonds, Datta and Dymond). It keeps no per-flow state.
 *
 * On a link of capacity B, n flows should together send
 * (1 - gamma)(1 - e^(-c n)) B. So from the load b the marker infers
 *
 *	n(b) = -ln(1 - b / ((1 - gamma) B)) / c,
 *
 * and it marks as often as n AIMD flows need in order to hold still:
 *
 *	f(b) = alpha / (1 - beta) * n^2 / b.
 *
 * That is one mark in every b / f bytes, which is how it is done here. Counting
 * bytes puts marks on flows in proportion to their rates, and lets idle time
 * store up none.
 *
 * The paper stops at b = (1 - gamma) B, where a full link says no more about n.
 * So n(b) is held at its value for 127/128 of that load, and the queue takes
 * over: while it stands above its target, more flows must be there than the load
 * shows, and n grows until it does not. The queue is that of a link of rate
 * (1 - gamma) B, or the real one if the caller knows it and it is longer.
 *
 * That is for classic packets. ECT(1) packets pay the price of raem_price.h, which holds the
 * queue to a quarter of the target. While that price is well under what classic traffic is worth,
 * the curve sees only the classic load and its part of the queue, since the rest will give way.
 * As the price nears that worth, which it never passes, the curve sees the rest too.
 */
#ifndef LINMIMD_RAEM_LAW_H
#define LINMIMD_RAEM_LAW_H

#include "raem_price.h"

/* While there is ECT(1) to price, a tick holds this many bursts, or the load would swing with each. */
#define RAEM_TICK_BURSTS	4

/* Flow counts have 16 bits of fraction. */
#define RAEM_ONE_FLOW		65536ULL
#define RAEM_MOST_FLOWS		(RAEM_ONE_FLOW << 24)
#define RAEM_LEAST_HEADROOM	FX(1, 128)

/*
 * In a round trip, hidden flows change by _GAIN for each target by which the queue
 * is off. A queue of more than _FAR of 16 targets, or a link with more than _IDLE
 * of it unused, means that the count is far out, and changes it faster.
 */
#define RAEM_HIDDEN_GAIN	FX(8, 1000)
#define RAEM_FAR_QUEUE		FX(38, 100)
#define RAEM_FAR_GAIN		FX(7, 100)
#define RAEM_IDLE		FX(16, 100)
#define RAEM_IDLE_GAIN		FX(28, 100)
/* Changes are shares of the count plus this. More makes a link of few packets swing. */
#define RAEM_HIDDEN_SEED	(RAEM_ONE_FLOW / 4)
/* At once, n also grows by 16 times this, times queue / round trip. */
#define RAEM_QUEUE_GAIN		FX(70, 100)

/*
 * That does little while n is near 0, so a lone flow's start would fill the buffer
 * unmarked. A round trip of queue beyond _TARGETS therefore adds _FLOWS.
 */
#define RAEM_SURGE_TARGETS	4
#define RAEM_SURGE_FLOWS	3

/*
 * The round trips of queue that are followed. What a real buffer holds beyond them would never
 * be drained; what we count beyond a real buffer leaves the link idle for as long.
 */
#define RAEM_MOST_QUEUE		3

/* Marks come at most every other full packet, so packets without ECN never starve. */
#define RAEM_LEAST_GAP		(2 * RAEM_FRAME)
/* Packets in flight for each flow, with 8 bits of fraction: 2^27 bounds the gap to 2^54. */
#define RAEM_MOST_WINDOW	(1ULL << 27)

/* One link's. All zeroes is the idle state. raem_lane.h feeds it, and chooses the packets. */
struct raem_state {
	__u64 last_ns;
	__u64 queue;		/* see RAEM_QUEUE_SHIFT */

	/* Since the last tick. */
	__u64 tick_ns;
	__u64 bytes;
	__u64 queue_sum;
	__u64 real_sum;
	__u64 samples;

	__u64 load;		/* b, in bytes per second */
	__u64 hidden;		/* flows that only the queue shows */
	__u64 flows;		/* n */
	__u64 gap;		/* b / f */

	struct raem_price dense;
};

/* n(b). */
RAEM_INLINE
static inline __u64 raem_flows_at(const struct raem_params *params, __u64 load)
{
	__u32 used = fx_ratio(load, params->usable);
	__u64 ln;

	/* Near 0 the series is the more exact. */
	if (used < FX(1, 16))
		ln = (used + fx_mul(used, used) / 2) >> (FX_SHIFT - 16);
	else
		ln = fx_neg_ln_q16((__u32)fx_max(FX_ONE - used, RAEM_LEAST_HEADROOM));
	return fx_div64(ln * 1000000, params->c_ppm);
}

/* b / f(b), which is (1 - beta) * alpha * (each flow's window / alpha)^2. */
RAEM_INLINE
static inline __u64 raem_gap(const struct raem_params *params, __u64 load, __u64 flows)
{
	__u64 bytes = fx_div64(fx_min(load, params->usable) * params->rtt_us, 15625) * 4;
	__u64 window = RAEM_MOST_WINDOW;

	/* Those bytes have 8 bits of fraction, and are under 2^50. */
	if (flows)
		window = fx_min(fx_div64(bytes << 13, fx_max(flows * params->config.alpha >> 3, 1)),
				RAEM_MOST_WINDOW);
	return fx_max(fx_mul(fx_mul(window * window, params->decrease),
			     params->config.alpha << (FX_SHIFT - 16)), RAEM_LEAST_GAP);
}

RAEM_INLINE
static inline void raem_track_hidden(struct raem_state *state, const struct raem_params *params,
				     __u64 queue, __u64 elapsed_ns)
{
	__u64 step = fx_mul((state->hidden + RAEM_HIDDEN_SEED) * 64,
			    fx_ratio(elapsed_ns, 64 * params->rtt_ns));
	__u32 level = fx_ratio(queue, 16 * params->target), unused;
	__u64 gain;

	if (queue > params->target) {
		gain = fx_mul(fx_min(16ULL * level - FX_ONE, FX_ONE), RAEM_HIDDEN_GAIN);
		if (level > RAEM_FAR_QUEUE)
			gain = RAEM_FAR_GAIN;
		/* No more flows fit than one for each alpha bytes in flight. */
		state->hidden = fx_min(state->hidden + fx_mul(step, (__u32)gain),
				       fx_min(fx_div64(params->bdp << 16, params->config.alpha),
					      RAEM_MOST_FLOWS));
		return;
	}
	unused = FX_ONE - fx_ratio(state->load, params->usable);
	gain = fx_mul(fx_excess(FX_ONE, 16ULL * level), RAEM_HIDDEN_GAIN) +
	       fx_mul(fx_excess(unused, RAEM_IDLE), RAEM_IDLE_GAIN);
	state->hidden = fx_excess(state->hidden, fx_mul(step, (__u32)gain));
}

/* Takes in the traffic since the last tick, and sets the price and the gap between marks. */
RAEM_INLINE
static inline void raem_tick(struct raem_state *state, const struct raem_params *params, __u64 now_ns)
{
	__u64 elapsed_ns = now_ns - state->tick_ns;
	__u64 queue = fx_div64(state->queue_sum, fx_max(state->samples, 1));
	__u32 weight = fx_ratio(elapsed_ns, elapsed_ns + params->averaging_ns);
	__u64 flows, load, seen, unseen;
	__u32 classic, margin;
	struct raem_seen tick;

	/* Bytes for each nanosecond, in units of 512: up to 4 Tbit/s, in steps of 2 kbit/s. */
	if (state->bytes >> 33)
		load = fx_mul(512000000000ULL, fx_ratio(state->bytes >> 9, elapsed_ns));
	else
		load = fx_min(fx_div64(state->bytes * 1000000000, elapsed_ns), 512000000000ULL);

	/* After a long silence nothing is left of the past, the last queue included. */
	if (elapsed_ns > 8 * params->averaging_ns + 8 * params->rtt_ns) {
		weight = FX_ONE;
		queue = fx_min(queue, state->queue >> RAEM_QUEUE_SHIFT);
	}
	state->load = fx_blend(state->load, load, weight);
	state->dense.load = fx_blend(state->dense.load,
				     fx_mul(load, fx_ratio(state->dense.bytes, state->bytes)), weight);
	tick.elapsed_ns = elapsed_ns;
	classic = fx_ratio(fx_excess(state->load, state->dense.load), params->usable);
	/* A queue would slow a classic flow, so beside those the price leaves a little of the link free. */
	margin = (__u32)fx_excess(classic, FX(1, 8)) / 14;
	tick.bytes = state->bytes + fx_mul(state->bytes, margin);
	tick.load = load + fx_mul(load, margin);
	tick.queue = queue;
	tick.real_queue = fx_min(fx_div64(state->real_sum, fx_max(state->samples, 1)), queue);
	raem_price_tick(&state->dense, params, &tick, classic);
	unseen = fx_mul(state->dense.load, FX_ONE - state->dense.pressure);
	seen = fx_excess(state->load, unseen);
	/* What the price allows for bursts must not count against classic packets either. */
	if (state->dense.integral)
		queue = fx_excess(queue, fx_excess(state->dense.burst, RAEM_FRAME));
	/* Nor must the part of the queue that ECT(1) makes, which the price answers for. */
	queue -= fx_mul(queue, fx_ratio(unseen, fx_max(state->load, 1)));
	raem_track_hidden(state, params, queue, elapsed_ns);

	flows = raem_flows_at(params, seen) + state->hidden;
	flows += fx_mul(fx_mul(flows * 16, RAEM_QUEUE_GAIN),
			fx_ratio(fx_excess(queue, params->slack), params->bdp));
	flows += fx_mul(RAEM_SURGE_FLOWS * RAEM_ONE_FLOW,
			fx_ratio(fx_excess(queue, RAEM_SURGE_TARGETS * params->target), params->bdp));
	/* Hidden flows may be of either kind, and must not all be laid on a few classic packets. */
	state->gap = raem_gap(params, state->hidden ? state->load : seen, flows);
	state->flows = flows;
	state->tick_ns = now_ns;
	state->bytes = 0;
	state->queue_sum = 0;
	state->real_sum = 0;
	state->samples = 0;
}

RAEM_INLINE
static inline __u32 raem_tick_is_due(const struct raem_state *state,
				     const struct raem_params *params, __u64 now_ns)
{
	__u64 elapsed_ns = now_ns - state->tick_ns;

	if (elapsed_ns < params->tick_ns)
		return 0;
	if (!state->dense.bytes && state->dense.load <= params->usable >> 8)
		return 1;
	/* In a gross overload, what has arrived counts too. */
	return fx_max(fx_mul(params->drain, (__u32)fx_min(elapsed_ns, ~0U)) >> RAEM_QUEUE_SHIFT,
		      state->bytes / 2) >= RAEM_TICK_BURSTS * fx_excess(state->dense.burst, RAEM_FRAME);
}

RAEM_INLINE
static inline __u64 raem_most_queue(const struct raem_state *state, const struct raem_params *params)
{
	return (RAEM_MOST_QUEUE * fx_max(params->bdp, 2ULL * state->dense.burst) + 2 * params->target) <<
	       RAEM_QUEUE_SHIFT;
}

/* The queue that packets are known to wait in. */
RAEM_INLINE
static inline __u64 raem_real_queue(const struct raem_state *state, const struct raem_params *params,
				    __u32 backlog)
{
	return params->fills_link ? state->queue >> RAEM_QUEUE_SHIFT : backlog;
}

/* Brings the link up to the present. backlog is the real queue, or 0. */
RAEM_INLINE
static inline void raem_advance(struct raem_state *state, const struct raem_params *params,
				__u64 now_ns, __u32 backlog)
{
	/* Another CPU may have read the clock later and got here sooner. */
	now_ns = fx_max(now_ns, state->last_ns);
	state->queue = fx_excess(state->queue,
				 fx_mul(params->drain, (__u32)fx_min(now_ns - state->last_ns, ~0U)));
	state->last_ns = now_ns;
	if (raem_tick_is_due(state, params, now_ns))
		raem_tick(state, params, now_ns);

	state->queue = fx_min(state->queue, raem_most_queue(state, params));
	state->samples++;
	state->queue_sum += fx_max(state->queue >> RAEM_QUEUE_SHIFT, backlog);
	state->real_sum += raem_real_queue(state, params, backlog);
}

/* Bytes on the wire. Those that are dropped count as load, but join no queue. */
struct raem_traffic {
	__u64 bytes;
	__u64 dense;	/* those of them that are ECT(1) or CE */
	__u64 dropped;
};

RAEM_INLINE
static inline void raem_enter(struct raem_state *state, struct raem_traffic traffic)
{
	state->bytes += traffic.bytes;
	state->dense.bytes += traffic.dense;
	/* A buffer that is too short to show a queue must still show that it has a marker. */
	if (traffic.dropped)
		state->dense.integral = fx_max(state->dense.integral, 2 * RAEM_PRICE_SEED);
	state->queue = fx_excess(state->queue + (traffic.bytes << RAEM_QUEUE_SHIFT),
				 traffic.dropped << RAEM_QUEUE_SHIFT);
}

/* Fills in the estimates as they stand now, even if no packet has come for a while. */
static inline void raem_report(struct raem_state state, const struct raem_params *params,
			       __u64 now_ns, struct tc_raem_xstats *stats)
{
	raem_advance(&state, params, now_ns, 0);
	stats->load = state.load;
	stats->flows_milli = state.flows * 1000 >> 16;
	stats->frequency_milli = fx_div64(state.load * 1000, fx_max(state.gap, 1));
	stats->price_ppm = fx_mul(state.dense.usual, 1000000);
}

#endif /* LINMIMD_RAEM_LAW_H */
