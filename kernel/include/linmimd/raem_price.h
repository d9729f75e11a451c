/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The price that a link charges ECT(1) packets, as dense marks (mimd_marks.h).
 *
 * It is the rule of REM (Athuraliya, Li, Low and Yin, 2001), with a term in the load b,
 * which is RAEM's own input. On a link of capacity B, with a queue q and a round trip T:
 *
 *	ds/dt = (arrivals / B - 1) / T + QUEUE_GAIN * (q - target) / T^2
 *	price = s + LOAD_GAIN * (b / B - 1),	where b is averaged over T / 2
 *
 * Marks come in runs: a stretch of time in each cycle, at a random place. So a receiver
 * can merge packets and acknowledge them together, and a GSO packet is marked as a whole.
 */
#ifndef LINMIMD_RAEM_PRICE_H
#define LINMIMD_RAEM_PRICE_H

#include "mimd_law.h"
#include "mimd_marks.h"
#include "raem_config.h"

/*
 * The first damps the loop. A real queue does that too, by slowing the ACKs, but a link that is
 * faster than B has none, and there a flow swings with less. The second takes 16 round trips to
 * remove a queue.
 */
#define RAEM_PRICE_LOAD_GAIN	4
#define RAEM_PRICE_QUEUE_GAIN	FX(1, 16)

/*
 * Classic packets and ECT(1) share one queue, and neither kind may starve. So the price is
 * at most this many times the share of the link that ECT(1) has, and classic packets pay
 * nothing for the first 1 / _RESERVE of the load.
 */
#define RAEM_RESERVE		8

/* All zeroes is a price of nothing. */
struct raem_price {
	__u64 integral;		/* s */
	__u64 price;
	__u64 usual;		/* the price over the last 16 T or so, for people to read */
	__u64 used;		/* b / B */
	__u64 bytes;		/* of ECT(1) and CE since the last tick, */
	__u64 load;		/* and their part of b */
	__u32 marked;		/* the share */
	__u32 burst;		/* the largest packet of that time */
};

/* part / whole, up to 16. */
RAEM_INLINE
static inline __u64 raem_times(__u64 part, __u64 whole)
{
	return 16ULL * fx_ratio(part, 16 * whole);
}

/* Takes in a tick's bytes, mean queue and load. */
RAEM_INLINE
static inline void raem_price_tick(struct raem_price *price, const struct raem_params *params,
				   __u64 elapsed_ns, __u64 bytes, __u64 queue, __u64 load)
{
	/* A link that holds only a few GSO packets is as coarse as one of a few frames, so T grows. */
	__u32 pace = fx_ratio(params->bdp + RAEM_FRAME, (__u64)RAEM_ROUND_BURSTS * price->burst);
	__u64 target = fx_max(params->price_target, fx_excess(price->burst, RAEM_FRAME));
	__u32 gain = (__u32)fx_mul(fx_mul(RAEM_PRICE_QUEUE_GAIN, fx_ratio(elapsed_ns, params->rtt_ns)),
				   pace);
	__u64 most = (__u64)RAEM_RESERVE * fx_ratio(price->load, params->usable);
	__u64 drained = fx_mul(raem_times(elapsed_ns, params->rtt_ns),
			       fx_ratio(params->usable, params->config.rate));
	__u64 up = raem_times(bytes, params->bdp) + fx_mul(raem_times(queue, params->bdp), gain);
	__u64 down = drained + fx_mul(raem_times(target, params->bdp), gain);
	__u32 faded;

	price->integral = fx_min(fx_excess(price->integral + fx_mul(up, pace), fx_mul(down, pace)),
				 most);
	elapsed_ns = fx_mul(elapsed_ns, pace);
	price->used = fx_blend(price->used, raem_times(load, params->usable),
			       fx_ratio(elapsed_ns, elapsed_ns + params->rtt_ns / 2));
	faded = fx_ratio(elapsed_ns, 16 * params->rtt_ns);
	price->burst = (__u32)fx_mul(price->burst, FX_ONE - faded);
	price->price = fx_min(fx_excess(price->integral + RAEM_PRICE_LOAD_GAIN * price->used,
					RAEM_PRICE_LOAD_GAIN * (__u64)FX_ONE), most);
	price->usual = fx_blend(price->usual, price->price, faded);
	price->marked = mimd_marked_at(price->price);
	price->bytes = 0;
}

/*
 * The share of classic packets to mark, so that they pay the same price: a host that bids in
 * sparse marks holds steady at epsilon * value. It is exactly that where the two kinds have
 * equal loads, and leans towards that split, which settles ties between old and new hosts.
 */
RAEM_INLINE
static inline __u32 raem_classic_share(const struct raem_price *price, __u64 load)
{
	__u32 classic = FX_ONE - fx_ratio(price->load, load);
	__u64 lean = raem_times(fx_excess(classic, FX_ONE / RAEM_RESERVE),
				FX_ONE / 2 - FX_ONE / RAEM_RESERVE);

	return (__u32)fx_mul(lean, (__u32)fx_mul(price->price, fx_from_ppm(MIMD_DEFAULT_EPSILON_PPM)));
}

#endif /* LINMIMD_RAEM_PRICE_H */
