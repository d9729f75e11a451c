/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Growing quickly on a path that has become free.
 *
 * The law's steps suit a price that is near the bid, and would take long to cross a wide gap. So
 * a flow counts the packets and rounds since it last met a signal or a queue. When that quiet has
 * outlasted the lulls that its path usually has, it doubles each round, back to near its peak, and
 * then goes on at twice its gain. The first signal ends that, and is remembered as the end
 * of a lull, so a path whose price comes and goes makes a flow ever more patient.
 */
#ifndef LINMIMD_MIMD_LULL_H
#define LINMIMD_MIMD_LULL_H

#include "mimd_floor.h"

/* A quiet must also last for this many rounds, and as long as this many signals usually take. */
#define MIMD_FREE_ROUNDS	2
#define MIMD_FREE_SIGNALS	3

/* flow->lull is twice the rounds that a lull has lately lasted. */
static inline __u32 mimd_patience(const struct mimd_flow *flow)
{
	return MIMD_FREE_ROUNDS + flow->lull;
}

/* The signals that a packet usually draws, counting those of one burst as one. */
static inline __u32 mimd_usual_signals(const struct mimd_flow *flow, const struct mimd_params *params,
				       const struct mimd_news *news)
{
	__u64 share = (__u64)mimd_signal_share(flow, params) * fx_max(flow->usual, MIMD_PAR) >> MIMD_SHIFT;

	/* A FIFO that has a price is full, so there each packet tells. */
	if (flow->signal == MIMD_LOSS && news->queue_us < flow->deepest)
		return FX_ONE;
	return (__u32)fx_div64(fx_min(share, FX_ONE), fx_max(news->burst, 1));
}

/* Whether the quiet has outlasted the signals that usually come. A shorter one may be chance. */
static inline __u32 mimd_missed_signals(const struct mimd_flow *flow, __u32 signals)
{
	return flow->quiet == 0xffff || (__u64)flow->quiet * signals >= fx_from_int(MIMD_FREE_SIGNALS);
}

static inline void mimd_end_lull(struct mimd_flow *flow, const struct mimd_params *params,
				 const struct mimd_news *news)
{
	if (flow->quiet_rounds && mimd_missed_signals(flow, mimd_usual_signals(flow, params, news))) {
		__u32 patience = mimd_patience(flow), packets = mimd_packets(flow);

		/* The path has shown that it holds less than the haste led to. */
		if (flow->quiet_rounds >= patience)
			flow->peak = (__u32)fx_min(flow->peak, packets - packets / 3);
		flow->lull = fx_min(fx_max(flow->lull, 2 * fx_min(flow->quiet_rounds, patience)), 31) & 31;
	}
	flow->priced = 1;
	flow->quiet = 0;
	flow->quiet_rounds = 0;
}

/* Takes in packets that met no price. Returns what the flow may add for them. */
static inline __u64 mimd_hasten(struct mimd_flow *flow, const struct mimd_params *params,
				const struct mimd_news *news)
{
	__u32 signals = 0, missed = 0;
	__u64 each = 2ULL * flow->gain;

	if (flow->quiet_rounds >= mimd_patience(flow)) {
		signals = mimd_usual_signals(flow, params, news);
		missed = mimd_missed_signals(flow, signals);
	}
	flow->quiet = mimd_u16((__u64)flow->quiet + news->delivered);
	if (!missed)
		return 0;
	if (flow->window < fx_from_int(flow->peak) / 3 * 2)
		each = FX_ONE >> flow->stretch;
	/* A window at most triples in the time that one signal would usually take. */
	each = fx_min(fx_min(each, FX_ONE), 2 * fx_mul(flow->window, signals));
	return fx_min(news->delivered * each, MIMD_MAX_WINDOW);
}

/* Called as a round ends. A lull is remembered for about eight times as long as it lasted. */
static inline void mimd_count_quiet(struct mimd_flow *flow, const struct mimd_news *news)
{
	if (!flow->priced)
		flow->quiet_rounds = fx_min(flow->quiet_rounds + 1, 63) & 63;
	else if (flow->lull && news->clock * 0x9e3779b9U < 1U << 30)	/* one round in four */
		flow->lull--;
}

/* Whether the price has pushed the flow down, or is doing so now. A shadow holds its own. */
static inline __u32 mimd_is_outbid(const struct mimd_flow *flow)
{
	return flow->quiet_rounds <= mimd_patience(flow) + MIMD_FREE_SIGNALS &&
	       ((flow->usual > MIMD_PAR + MIMD_PAR / 2 && !(flow->wary && flow->shadow)) ||
		flow->window < MIMD_FLOOR);
}

#endif /* LINMIMD_MIMD_LULL_H */
