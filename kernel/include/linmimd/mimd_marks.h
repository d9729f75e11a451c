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

/* Prices are in units of value, as in fixed.h. */
static inline __attribute__((__always_inline__)) __u32 mimd_marked_at(__u64 price)
{
	__u32 x = (__u32)fx_mul(price & FX_MASK, FX_LN2);
	__u32 marked = FX_ONE, n;

	/* 1 - e^-x = x (1 - x/2 (1 - x/3 (...))), which keeps its precision near 0. */
	for (n = 5; n > 1; n--)
		marked = FX_ONE - (__u32)fx_mul(marked, x) / n;
	marked = (__u32)fx_mul_up(marked, x);
	return FX_ONE - (__u32)((__u64)(FX_ONE - marked) >> fx_min(price >> FX_SHIFT, 32));
}

static inline __u64 mimd_price_at(__u32 marked)
{
	__u32 spared = (__u32)fx_max(FX_ONE - marked, 1);

	/* Near 0 the series is the more exact: log2(e) (m + m^2 / 2). */
	if (marked < FX(1, 16))
		return fx_mul(marked + fx_mul(marked, marked) / 2, FX(1442695, 1000000));
	return (__u64)((FX_SHIFT << 16) - fx_log2_q16(spared)) << (FX_SHIFT - 16);
}

#endif /* LINMIMD_MIMD_MARKS_H */
