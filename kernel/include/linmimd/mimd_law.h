/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The Linear MIMD law (Garg and Young, "On-Line End-to-End Congestion
 * Control"). Once a round,
 *
 *	window *= 1 + alpha - beta * lsr,	alpha = beta * epsilon * val,
 *
 * where lsr is the fraction lost of the packets of the round being answered.
 * Read lsr as the path's price and epsilon * val as the flow's bid: the factor
 * is 1 + beta * (bid - price), and a flow holds steady where the two are equal.
 *
 * Windows are in packets, and all numbers are those of fixed.h.
 */
#ifndef LINMIMD_MIMD_LAW_H
#define LINMIMD_MIMD_LAW_H

#include "fixed.h"

/* The most loss that keeps retransmissions under 3%, and a gain just under the paper's limit. */
#define MIMD_DEFAULT_EPSILON_PPM	24000
#define MIMD_DEFAULT_BETA_PPM		900000

/* 400 Gbit/s for 2 s is 2^26 packets of 1448 bytes, or 2^27.5 of 536. */
#define MIMD_MAX_WINDOW		fx_from_int(1U << 29)

struct mimd_law {
	__u32 bid;	/* epsilon * val */
	__u32 beta;
};

/* All three are in millionths, from 1 to 10^6. */
static inline struct mimd_law mimd_law_make(__u32 epsilon, __u32 beta, __u32 val)
{
	struct mimd_law law;

	law.bid = (__u32)fx_mul_up(fx_from_ppm(epsilon), fx_from_ppm(val));
	law.beta = fx_from_ppm(beta);
	return law;
}

/*
 * The change that one round makes: sent * beta * (bid - price). It is rounded
 * away from zero, so neither a small alpha nor a small window stalls a flow.
 */
static inline __s64 mimd_law_change(struct mimd_law law, __u64 sent, __u32 price)
{
	if (price > law.bid)
		return -(__s64)fx_mul_up(fx_mul_up(sent, price - law.bid), law.beta);
	return (__s64)fx_mul_up(fx_mul_up(sent, law.bid - price), law.beta);
}

/* Applies a change, keeping the window between least and MIMD_MAX_WINDOW. */
static inline __u64 mimd_apply(__u64 window, __s64 change, __u64 least)
{
	window = change < 0 ? fx_excess(window, -change) : window + change;
	return fx_min(fx_max(window, least), MIMD_MAX_WINDOW);
}

#endif /* LINMIMD_MIMD_LAW_H */
