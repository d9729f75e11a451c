/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Fixed-point arithmetic for the control laws. It compiles unchanged in the
 * kernel, for BPF and in userspace, as C or C++.
 */
#ifndef LINMIMD_FIXED_H
#define LINMIMD_FIXED_H

#include <linux/types.h>

#if defined(__KERNEL__) && !defined(__bpf__)
#include <linux/math64.h>
#endif

/* Numbers have 31 bits of fraction, so that 1 itself fits a __u32. */
#define FX_SHIFT	31
#define FX_ONE		(1U << FX_SHIFT)
#define FX_MASK		(FX_ONE - 1)

/* The constant n / d. */
#define FX(n, d)	((__u32)(((__u64)(n) << FX_SHIFT) / (d)))

#define FX_LN2		FX(693147, 1000000)

/* Has the compiler load values again after this, where it would spill them. BPF's stack is 512 bytes. */
static inline void fx_forget(void)
{
#ifdef __bpf__
	__asm__ volatile("" : : : "memory");
#endif
}

/* Every division by a variable goes through here, so none can trap. As in BPF, a / 0 is 0. */
static inline __u64 fx_div64(__u64 a, __u64 b)
{
#if defined(__bpf__)
	return a / b;
#elif defined(__KERNEL__)
	return b ? div64_u64(a, b) : 0;
#else
	return b ? a / b : 0;
#endif
}

/*
 * a - b, or 0 if b is the greater. BPF's verifier follows every branch, and the laws have more
 * comparisons than it will bear, so there the borrow is worked out as a mask.
 */
static inline __u64 fx_excess(__u64 a, __u64 b)
{
#ifdef __bpf__
	__u64 borrow = (~a & b) | (~(a ^ b) & (a - b));

	/* Keeps the compiler from making a branch of it again. */
	asm("" : "+r"(borrow));
	return (a - b) & ((borrow >> 63) - 1);
#else
	return a > b ? a - b : 0;
#endif
}

static inline __u64 fx_min(__u64 a, __u64 b)
{
#ifdef __bpf__
	return a - fx_excess(a, b);
#else
	return a < b ? a : b;
#endif
}

static inline __u64 fx_max(__u64 a, __u64 b)
{
#ifdef __bpf__
	return b + fx_excess(a, b);
#else
	return a > b ? a : b;
#endif
}

static inline __u64 fx_from_int(__u32 n)
{
	return (__u64)n << FX_SHIFT;
}

static inline __u32 fx_from_ppm(__u32 ppm)
{
	/* 2^31 / 10^6 with 20 more bits, rounded up so that 10^6 gives 1. */
	return (__u32)((ppm * 2251799814ULL) >> 20);
}

/* x * f, rounded down. No step overflows unless the result does. */
static inline __u64 fx_mul(__u64 x, __u32 f)
{
	return (x >> FX_SHIFT) * f + (((x & FX_MASK) * f) >> FX_SHIFT);
}

/* x * f, rounded up, so that it is 0 only if x or f is. */
static inline __u64 fx_mul_up(__u64 x, __u32 f)
{
	return (x >> FX_SHIFT) * f + (((x & FX_MASK) * f + FX_MASK) >> FX_SHIFT);
}

/* The number of the highest bit that is set; 0 for 0. */
static inline __u32 fx_top_bit(__u64 x)
{
#ifdef __bpf__
	/* BPF has no instruction for it. As above, it must do without branches. */
	__u64 bit = 0, step, sign;

	for (step = 32; step; step >>= 1) {
		sign = -(x >> (bit + step));
		asm("" : "+r"(sign));
		bit += step & (__u64)((__s64)sign >> 63);
	}
	return (__u32)bit;
#else
	return 63 - __builtin_clzll(x | 1);
#endif
}

/* part / whole, or 1 if the part is not the smaller. */
static inline __u32 fx_ratio(__u64 part, __u64 whole)
{
	__u32 drop;

	if (part >= whole)
		return FX_ONE;
	drop = (__u32)fx_excess(fx_top_bit(part), 63 - FX_SHIFT);
	return (__u32)fx_div64((part >> drop) << FX_SHIFT, whole >> drop);
}

/* Moves an average towards a sample, by the fraction weight of the way. */
static inline __u64 fx_blend(__u64 average, __u64 sample, __u32 weight)
{
	if (sample > average)
		return average + fx_mul(sample - average, weight);
	return average - fx_mul(average - sample, weight);
}

/* log2(x) for x >= 1, with 16 bits of fraction; off by less than 0.0003. */
static inline __u32 fx_log2_q16(__u64 x)
{
	__u32 bit = fx_top_bit(x);
	__u64 f = (x << (63 - bit)) >> 47 & 0xffff;
	__u64 bow;

	/* log2(1 + f) = f + f (1 - f) (0.4381 - 0.2367 f + 0.0803 f^2) */
	bow = 28711 - ((f * (15512 - ((f * 5263) >> 16))) >> 16);
	return (bit << 16) + (__u32)(f + ((f * (65536 - f) * bow) >> 32));
}

/* -ln(f) for a fraction 0 < f <= 1, with 16 bits of fraction. */
static inline __u32 fx_neg_ln_q16(__u32 f)
{
	return (__u32)fx_mul((FX_SHIFT << 16) - fx_log2_q16(f), FX_LN2);
}

/* 1 - 2^-x, which keeps its precision near 0. */
static inline __attribute__((__always_inline__)) __u32 fx_lost_by_halving(__u64 x)
{
	__u32 y = (__u32)fx_mul(x & FX_MASK, FX_LN2);
	__u32 lost = FX_ONE, n;

	/* 1 - e^-y = y (1 - y/2 (1 - y/3 (...))) */
	for (n = 5; n > 1; n--)
		lost = FX_ONE - (__u32)fx_mul(lost, y) / n;
	lost = (__u32)fx_mul_up(lost, y);
	return FX_ONE - (__u32)((__u64)(FX_ONE - lost) >> fx_min(x >> FX_SHIFT, 32));
}

/* 2^-x. */
static inline __attribute__((__always_inline__)) __u32 fx_halved(__u64 x)
{
	return FX_ONE - fx_lost_by_halving(x);
}

/* -log2(f) for a fraction 0 < f <= 1. */
static inline __attribute__((__always_inline__)) __u64 fx_halvings(__u32 f)
{
	return fx_excess(FX_SHIFT << 16, fx_log2_q16(f | 1)) << (FX_SHIFT - 16);
}

/* The inverse of fx_log2_q16(), from 1 to 2^62. */
static inline __u64 fx_exp2_q16(__s64 log)
{
	__u64 e = log < 0 ? 0 : fx_min(log, 62U << 16);

	return fx_mul_up(2ULL << (e >> 16), fx_halved(FX_ONE - ((e & 0xffff) << (FX_SHIFT - 16))));
}

/* Of a fraction, to about three digits. */
static inline __u32 fx_sqrt(__u32 f)
{
	return f >= FX_ONE ? FX_ONE : fx_halved(fx_halvings(f) / 2);
}

/* An exponential variate of mean 1 from 16 random bits; at most 11.1. */
static inline __u32 fx_exponential_q16(__u16 random)
{
	return fx_neg_ln_q16((random + 1U) << (FX_SHIFT - 16));
}

#endif /* LINMIMD_FIXED_H */
