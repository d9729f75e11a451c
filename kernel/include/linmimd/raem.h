/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/* The netlink interface of the raem qdisc. docs/raem.md explains the options. */
#ifndef LINMIMD_RAEM_H
#define LINMIMD_RAEM_H

#include <linux/types.h>

/* Nested in TCA_OPTIONS. Those left out of a change keep their values. */
enum {
	TCA_RAEM_UNSPEC,
	TCA_RAEM_PAD,
	TCA_RAEM_RATE64,	/* u64, bytes per second */
	TCA_RAEM_RTT,		/* u32, microseconds */
	TCA_RAEM_AVERAGING,	/* u32, microseconds; 0 follows the RTT */
	TCA_RAEM_TARGET,	/* u32, microseconds; 0 follows the RTT */
	TCA_RAEM_GAMMA,		/* u32, millionths */
	TCA_RAEM_C,		/* u32, millionths; 0 follows the rate and RTT */
	TCA_RAEM_ALPHA,		/* u32, bytes */
	TCA_RAEM_BETA,		/* u32, millionths */
	TCA_RAEM_SPACING,	/* u32, enum raem_spacing */
	TCA_RAEM_NON_ECN,	/* u32, enum raem_non_ecn */
	TCA_RAEM_LIMIT,		/* u32, packets; 0 follows the rate and RTT */
	TCA_RAEM_CLASSIC_VAL,	/* u32, millionths */
	__TCA_RAEM_MAX
};

#define TCA_RAEM_MAX (__TCA_RAEM_MAX - 1)

enum raem_spacing {
	RAEM_STEADY,
	RAEM_RANDOM,
};

enum raem_non_ecn {
	RAEM_DROP,
	RAEM_SPARE,
};

/* TCA_STATS_APP. Fields are only ever added at the end. Counts are of wire packets. */
struct tc_raem_xstats {
	__u64 load;		/* b, in bytes per second */
	__u64 flows_milli;	/* the estimated flow count, in thousandths */
	__u64 frequency_milli;	/* f, in thousandths of a mark per second */
	__u64 marks;
	__u64 drops;		/* chosen, but not ECN-capable */
	__u64 spared;		/* the same, and let through */
	__u64 unparsed;		/* not IP, or cut short */
	__u64 price_ppm;	/* for ECT(1), in millionths of the greatest value */
};

#endif /* LINMIMD_RAEM_H */
