/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/*
 * The interface of the linmimd congestion control for programs.
 *
 *	__u32 val = LINMIMD_VAL_ONE / 4;
 *
 *	setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, LINMIMD_CC_NAME,
 *		   sizeof(LINMIMD_CC_NAME));
 *	linmimd_set(fd, LINMIMD_VAL, &val, sizeof(val));
 *
 * The first call is needed only where linmimd is not the default.
 *
 * linmimd_set() and linmimd_get() work with both senders. The options are also
 * plain socket options of the level LINMIMD_SOL, but for one case: on a kernel
 * that offers AF_ALG's AEAD sockets, the BPF sender cannot hook setsockopt()
 * without breaking those, and so that call fails with ENOPROTOOPT.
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
	__u64 deadline_ms;	/* this time of CLOCK_REALTIME, or see LINMIMD_SINCE_BOOT */
	__u32 val;		/* of each socket that states none; with a weight, absent is 0 */
	__u32 flags;
};

#define LINMIMD_RECEIVER_MAY_RAISE	1	/* a receiver's terms replace these, but for max */
#define LINMIMD_BOUND			2	/* no flow bids more than max_unprivileged_val_ppm */
/* deadline_ms is of the host's CLOCK_BOOTTIME. Use it for a time from now: nobody can set that. */
#define LINMIMD_SINCE_BOOT		4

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
#define LINMIMD_SWITCHED	128	/* it was open before this sender took it up */

/*
 * How linmimd_set() reaches a BPF sender that has no hook on setsockopt(). A hook on getsockopt()
 * is not shown the caller's buffer. So the call names the address of this request: its level is
 * the low 32 bits, and its option is LINMIMD_REQUEST plus the high 24.
 */
#define LINMIMD_REQUEST		0x4c000000
#define LINMIMD_REQUEST_HIGH	0x00ffffff

struct linmimd_request {
	__u32 option;
	__u32 size;
	__u64 value[32];
};

#if !defined(__KERNEL__) && !defined(__bpf__)
#include <errno.h>
#include <string.h>
#include <sys/socket.h>

/* IPPROTO_TCP and TCP_CONGESTION, whose headers come in two sets that cannot be mixed. */
enum { LINMIMD_CC_LEVEL = 6, LINMIMD_CC_OPTION = 13 };

/* The BPF sender learns from this call, too, which algorithm an unconnected socket has. */
static inline int linmimd_is_used(int fd)
{
	char name[16] = "";
	socklen_t size = sizeof(name);

	if (getsockopt(fd, LINMIMD_CC_LEVEL, LINMIMD_CC_OPTION, name, &size) &&
	    errno != ENOPROTOOPT && errno != EOPNOTSUPP)
		return 0;
	errno = ENOPROTOOPT;
	return strncmp(name, LINMIMD_CC_NAME, sizeof(name)) == 0 ? 1 : 0;
}

/* Both return 0, or else -1 and set errno. */
static inline int linmimd_get(int fd, int option, void *value, socklen_t size)
{
	return linmimd_is_used(fd) != 0 ? getsockopt(fd, LINMIMD_SOL, option, value, &size) : -1;
}

static inline int linmimd_set(int fd, int option, const void *value, socklen_t size)
{
	struct linmimd_request request;
	const __u64 address = (unsigned long)&request;
	socklen_t none = 0;
	int tries;

	if (!setsockopt(fd, LINMIMD_SOL, option, value, size))
		return 0;
	if (errno != ENOPROTOOPT || linmimd_is_used(fd) == 0)
		return -1;
	/* Or a listener's connections would take the default algorithm. */
	setsockopt(fd, LINMIMD_CC_LEVEL, LINMIMD_CC_OPTION, LINMIMD_CC_NAME, sizeof(LINMIMD_CC_NAME));
	/* BPF cannot wait for a page that the kernel has just taken away. Writing brings it back. */
	for (tries = 0; tries < 8; tries++) {
		memset(&request, 0, sizeof(request));
		request.option = (__u32)option;
		request.size = size;
		memcpy(request.value, value, size < sizeof(request.value) ? size : 0);
		if (!getsockopt(fd, (int)(__u32)address,
				(int)(LINMIMD_REQUEST | (address >> 32 & LINMIMD_REQUEST_HIGH)),
				&request, &none))
			return 0;
		if (errno != EFAULT)
			break;
	}
	/* With no sender to answer, the kernel refuses the level. */
	if (errno == EOPNOTSUPP)
		errno = ENOPROTOOPT;
	return -1;
}
#endif

#endif /* LINMIMD_SOCKOPT_H */
