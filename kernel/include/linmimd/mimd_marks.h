/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The price as a share of packets marked, on which senders and markers must agree.
 *
 *	marked = 1 - 2^-price
 *
 * A packet stays unmarked only if every link spares it, so these chances multiply along
 * a path, and prices add up exactly, however high. A flow of value 1 holds steady with
 * half of its packets marked, where a mark says the most.
 */
#ifndef LINMIMD_MIMD_MARKS_H
#define LINMIMD_MIMD_MARKS_H

#include "fixed.h"

/* The traffic class of a flow that has no ECN and is worth less than others: DSCP 1, Not-ECT. */
#define MIMD_LOWER_EFFORT	(1 << 2)

/* Prices are in units of value, as in fixed.h. */
static inline __attribute__((__always_inline__)) __u32 mimd_marked_at(__u64 price)
{
	return fx_lost_by_halving(price);
}

static inline __u64 mimd_price_at(__u32 marked)
{
	__u32 spared = (__u32)fx_max(FX_ONE - marked, 1);

	/* Near 0 the series is the more exact: log2(e) (m + m^2 / 2). */
	if (marked < FX(1, 16))
		return fx_mul(marked + fx_mul(marked, marked) / 2, FX(1442695, 1000000));
	return fx_halvings(spared);
}

#endif /* LINMIMD_MIMD_MARKS_H */
