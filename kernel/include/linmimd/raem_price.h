/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The price that a link charges ECT(1) packets, as dense marks (mimd_marks.h).
 *
 * It is the rule of REM (Athuraliya, Li, Low and Yin, 2001), with a term in the load b,
 * which is RAEM's own input. On a link of capacity B, with a queue q and a round trip T:
 *
 *	ds/dt = scale * (EXCESS_GAIN * (arrivals / B - 1) / T + QUEUE_GAIN * (q - target) / T^2)
 *	price = (s + scale * LOAD_GAIN * (b / B - 1) + standing)^2
 *
 * Here b is averaged over T / 2. standing is the round trips, up to 1, by which a real queue is over
 * twice its target. Such a queue holds b at B, and would leave the price slow to rise. Where the link
 * is faster than B nothing holds the flows back, and that term would make them swing.
 *
 * The scale is about s itself, so the price moves by the same share of itself whatever it is,
 * and values of 0.01 fare as those of 1 do. A seed and any long queue add to it, so that it can
 * leave 0.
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
 * faster than B has none, and there a flow swings with less. The last takes a dozen round trips to
 * remove a queue.
 */
#define RAEM_PRICE_LOAD_GAIN	FX(3, 2)
#define RAEM_PRICE_EXCESS_GAIN	FX(3, 8)
#define RAEM_PRICE_QUEUE_GAIN	FX(1, 32)
#define RAEM_PRICE_SEED		FX(1, 8)
/* Over this price senders are falling about as fast as they can, and only the queue adds to s. */
#define RAEM_PRICE_SATURATED	(2ULL * FX_ONE)
#define RAEM_SWING		32

/* The price is at most this many times what other traffic is worth. */
#define RAEM_RESERVE		8

/* Other traffic bids as a flow would for half of the link, times (rest / its share)^_SLOPE. */
#define RAEM_CLASSIC_SLOPE	FX(3, 10)

/* Less is an initial window or chance, and more is no longer one sender's GSO packet. */
#define RAEM_LEAST_BURST	(16 * RAEM_FRAME)
#define RAEM_MOST_BURST		65536

/* All zeroes is a price of nothing. */
struct raem_price {
	__u64 integral;		/* s */
	__u64 price;
	__u64 usual;		/* the price over the last 16 T or so, for people to read */
	__u64 used;		/* b / B */
	__u64 bytes;		/* of ECT(1) and CE since the last tick, */
	__u64 load;		/* and their part of b */
	__u64 rate;		/* B, as of the last tick, */
	__u64 swing;		/* and the bytes of queue that its changes call for */
	__u32 marked;		/* the share, as of the tick before */
	__u32 classic;		/* the share of the link that is not ECT(1), over the last 16 T */
	__u32 pressure;		/* how near the price is to what other traffic bids */
	__u32 burst;		/* the largest packet of that time */
	__u32 most_marked;	/* the share at the highest price */
};

/* part / whole, up to 16. */
RAEM_INLINE
static inline __u64 raem_times(__u64 part, __u64 whole)
{
	return 16ULL * fx_ratio(part, 16 * whole);
}

/* What other traffic bids with this share of the link; at most about RAEM_RESERVE times its value. */
RAEM_INLINE
static inline __u64 raem_classic_bid(const struct raem_params *params, __u32 share)
{
	__u64 mine = fx_halvings((__u32)fx_max(share, FX_ONE >> 10));
	__u64 rest = fx_halvings((__u32)fx_max(FX_ONE - share, FX_ONE >> 7));

	return fx_mul(RAEM_RESERVE * params->classic_bid,
		      fx_halved(fx_excess(fx_from_int(3) + fx_mul(rest, RAEM_CLASSIC_SLOPE),
					  fx_mul(mine, RAEM_CLASSIC_SLOPE))));
}

RAEM_INLINE
static inline __u64 raem_square(__u64 root)
{
	return fx_mul(root * 2, (__u32)(root / 2));
}

/*
 * The queue to aim for. It must have room for a burst, unless that is small. Such bursts are a part
 * of a small window, so room for them would make the window larger, and them with it.
 */
RAEM_INLINE
static inline __u64 raem_price_target(const struct raem_price *price, const struct raem_params *params)
{
	return fx_max(params->price_target + fx_min(price->swing, params->bdp),
		      price->burst < RAEM_LEAST_BURST ? 0 : price->burst - RAEM_FRAME);
}

/*
 * Senders take round trips to follow a rise in B, and only a queue keeps the link full meanwhile.
 * So each change adds a part of itself to the target, which is forgotten over _SWING round trips.
 */
RAEM_INLINE
static inline void raem_follow_rate(struct raem_price *price, const struct raem_params *params,
				    __u64 elapsed_ns)
{
	__u64 change = fx_excess(price->rate, params->usable) + fx_excess(params->usable, price->rate);

	price->swing -= fx_mul_up(price->swing, fx_ratio(elapsed_ns, RAEM_SWING * params->rtt_ns));
	if (price->rate)
		price->swing += fx_mul(params->bdp, fx_ratio(change, params->usable)) / 4;
	price->rate = params->usable;
}

/* A real queue of a whole round trip, as when many replies meet, cannot wait for a tick. */
RAEM_INLINE
static inline __u32 raem_share_to_mark(const struct raem_price *price,
				       const struct raem_params *params, __u64 queue)
{
	return queue > params->bdp + 2 * raem_price_target(price, params) ?
	       price->most_marked : price->marked;
}

/* What a tick saw. The queues are means, in bytes. */
struct raem_seen {
	__u64 elapsed_ns;
	__u64 bytes;
	__u64 load;
	__u64 queue;
	__u64 real_queue;	/* the part that is known to hold packets up */
};

/* The round trips, up to 1, by which a queue is over twice its target. */
RAEM_INLINE
static inline __u64 raem_over_target(const struct raem_price *price,
				     const struct raem_params *params, __u64 queue, __u32 pace)
{
	queue = fx_excess(queue, 2 * raem_price_target(price, params));
	return fx_min(fx_mul(raem_times(queue, params->bdp), pace), FX_ONE);
}

/* Moves s. pace is 1 unless T has grown. */
RAEM_INLINE
static inline void raem_integrate(struct raem_price *price, const struct raem_params *params,
				  const struct raem_seen *seen, __u64 standing, __u32 pace, __u32 scale)
{
	__u64 rounds = raem_times(seen->elapsed_ns, params->rtt_ns);
	__u32 gain = (__u32)fx_mul(fx_min(fx_mul(rounds, pace), FX_ONE), RAEM_PRICE_QUEUE_GAIN);
	__u64 drained = fx_mul(rounds, fx_ratio(params->usable, params->config.rate));
	__u64 arrived = raem_times(seen->bytes, params->bdp), up, down;
	__u32 step = (__u32)fx_mul(scale, pace);

	if (price->price > RAEM_PRICE_SATURATED)
		arrived = fx_min(arrived, drained);
	up = fx_mul(arrived, RAEM_PRICE_EXCESS_GAIN) + fx_mul(raem_times(seen->queue, params->bdp), gain);
	down = fx_mul(drained, RAEM_PRICE_EXCESS_GAIN) +
	       fx_mul(raem_times(raem_price_target(price, params), params->bdp), gain);
	/* A low s would be slow to take over from a standing queue. */
	price->integral += fx_mul(fx_min(standing, fx_excess(FX_ONE, price->integral)), 4 * gain);
	price->integral = fx_excess(price->integral + fx_mul(up, step), fx_mul(down, step));
}

/* Takes in a tick. classic is the share of the link that is not ECT(1). */
RAEM_INLINE
static inline void raem_price_tick(struct raem_price *price, const struct raem_params *params,
				   const struct raem_seen *seen, __u32 classic)
{
	/* A link that holds only a few GSO packets is as coarse as one of a few frames, so T grows. */
	__u32 pace = fx_ratio(params->bdp + RAEM_FRAME, (__u64)RAEM_ROUND_BURSTS * price->burst);
	__u64 paced_ns = fx_mul(seen->elapsed_ns, pace), bid;
	__u32 faded = fx_ratio(paced_ns, 16 * params->rtt_ns), scale, step;
	__u64 standing, root;

	raem_follow_rate(price, params, seen->elapsed_ns);
	price->used = fx_blend(price->used, raem_times(seen->load, params->usable),
			       fx_ratio(paced_ns, paced_ns + params->rtt_ns / 2));
	standing = raem_over_target(price, params, seen->real_queue, pace);
	scale = (__u32)fx_min(price->integral + RAEM_PRICE_SEED +
			      raem_over_target(price, params, seen->queue, pace), FX_ONE);
	raem_integrate(price, params, seen, standing, pace, scale);

	/* linmimd sends up to 1/24 of its packets as ECT(0), to learn whether this is a marker. */
	price->classic = (__u32)fx_blend(price->classic, classic, faded);
	bid = raem_classic_bid(params, (__u32)fx_min(classic, fx_excess(4ULL * price->classic, FX(1, 5))));
	/* The price never passes the bid, which is up to 16. This is its root. */
	root = fx_min(4ULL * fx_sqrt((__u32)(bid / 16)), bid << 16);
	price->integral = fx_min(price->integral, root);

	/*
	 * A price that answered a burst at once would spare the flow that sends it, and charge whoever
	 * comes next. So packets are marked by the price of the tick before.
	 */
	price->marked = mimd_marked_at(price->price);
	price->most_marked = mimd_marked_at(bid);
	step = (__u32)fx_mul(scale, RAEM_PRICE_LOAD_GAIN);
	price->price = raem_square(fx_min(fx_excess(price->integral + standing +
						    fx_mul(price->used, step), step), root));
	price->usual = fx_blend(price->usual, price->price, faded);
	price->pressure = fx_ratio(fx_excess(2 * fx_min(price->price, price->usual), bid), bid);
	price->burst = (__u32)fx_mul(price->burst, FX_ONE - faded);
	price->bytes = 0;
}

#endif /* LINMIMD_RAEM_PRICE_H */
