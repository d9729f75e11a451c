/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/*
 * The interface of the linmimd congestion control for programs.
 *
 *	__u32 val = LINMIMD_VAL_ONE / 4;
 *
 *	setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, LINMIMD_CC_NAME,
 *		   sizeof(LINMIMD_CC_NAME));
 *	setsockopt(fd, LINMIMD_SOL, LINMIMD_VAL, &val, sizeof(val));
 *
 * The first call is needed only where linmimd is not the default.
 */
#ifndef LINMIMD_SOCKOPT_H
#define LINMIMD_SOCKOPT_H

#include <linux/types.h>

#define LINMIMD_CC_NAME		"linmimd"

/* The level is IPPROTO_IP, for IPv6 sockets too. */
#define LINMIMD_SOL		0

/*
 * A flow's value: a __u32 in millionths, from 1 to LINMIMD_VAL_ONE. It needs no
 * privilege, may be set at any time, and passes from a listener to the sockets
 * that it accepts. It is forgotten when the socket changes its congestion
 * control or fails to connect. Without CAP_NET_ADMIN, a value over the parameter
 * max_unprivileged_val_ppm is lowered to that; read it back to see.
 *
 * EINVAL:      the value is out of range, or its size is wrong.
 * ENOPROTOOPT: this is not a TCP socket that uses linmimd.
 */
#define LINMIMD_VAL		0x4c4d
#define LINMIMD_VAL_ONE		1000000

/*
 * The terms of a job: a struct linmimd_terms. Setting them makes the socket a job of its own, with
 * the connections that it accepts, or changes the job that it made before. They hold for each
 * direction. Getting them gives those of the socket's job, or zeroes.
 *
 * Without CAP_NET_ADMIN the job is LINMIMD_BOUND.
 *
 * EINVAL: a term is out of range, min is over max, or only one of size and deadline_ms is given.
 * ETIME:  the deadline has passed.
 */
#define LINMIMD_TERMS		0x4c4e
#define LINMIMD_MOST_RATE	(1ULL << 44)
#define LINMIMD_MOST_SIZE	(1ULL << 50)

/* Rates are bytes of goodput a second, summed over the job. A term of 0 is absent. */
struct linmimd_terms {
	__u64 min;		/* a guarantee */
	__u64 max;		/* a cap */
	__u64 weight;		/* the rate at a price of 1 */
	__u64 size;		/* bytes from the job's start, which are to be done by */
	__u64 deadline_ms;	/* this time of CLOCK_REALTIME */
	__u32 val;		/* of each socket that states none; with a weight, absent is 0 */
	__u32 flags;
};

#define LINMIMD_RECEIVER_MAY_RAISE	1	/* a receiver's terms replace these, but for max */
#define LINMIMD_BOUND			2	/* no flow bids more than max_unprivileged_val_ppm */

/*
 * The socket's job: a __u32, which is 0 for none. Setting it joins that job, or leaves.
 *
 * ESRCH: there is no such job.
 * EPERM: it takes CAP_NET_ADMIN, unless a socket of the same user made the job.
 */
#define LINMIMD_JOB		0x4c4f

enum linmimd_state {
	LINMIMD_STARTING,	/* doubling its window */
	LINMIMD_WINNING,	/* the price is at or under its bid */
	LINMIMD_OUTBID,		/* the price is over its bid */
	LINMIMD_APP_LIMITED,	/* the application has too little to send */
	LINMIMD_RECEIVER_LIMITED,
};

/*
 * A flow's statistics, from getsockopt(TCP_CC_INFO), or from sock_diag as the
 * attribute LINMIMD_DIAG_INFO when INET_DIAG_VEGASINFO is asked for.
 */
#define LINMIMD_DIAG_INFO	0x2c4d

struct linmimd_info {
	__u32 val;		/* millionths */
	__u32 bid_ppb;		/* epsilon * val, in billionths */
	__u32 price_ppb;	/* epsilon * the path's price, likewise */
	__u32 window;		/* packets, rounded up */
	__u8 state;		/* enum linmimd_state */
	__u8 flags;
	__u16 job;		/* 0: none, or one whose number does not fit */
};

#define LINMIMD_UNMARKED	1	/* the path has not marked any of its packets */
#define LINMIMD_NO_ECHO		2	/* marks do not come back, so it does without ECN */
#define LINMIMD_UNHEEDED	4	/* the peer does not answer the terms for what it sends us */
#define LINMIMD_NOT_RAISED	8	/* it does, but bids less than they call for */
#define LINMIMD_PEER_TERMS	16	/* the peer's terms bear on what we send */
#define LINMIMD_JOB_BID		32	/* more than its value sets its rate */
#define LINMIMD_UNHOOKED	64	/* the BPF sender cannot mark its packets ECT(1) */

#endif /* LINMIMD_SOCKOPT_H */
