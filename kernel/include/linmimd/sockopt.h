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
 * control or fails to connect. Without CAP_NET_ADMIN, a value over the module's
 * max_unprivileged_val_ppm is lowered to that; read it back to see.
 *
 * EINVAL:      the value is out of range, or its size is wrong.
 * ENOPROTOOPT: this is not a TCP socket that uses linmimd.
 */
#define LINMIMD_VAL		0x4c4d
#define LINMIMD_VAL_ONE		1000000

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
	__u8 reserved[2];
};

#define LINMIMD_UNMARKED	1	/* the path has not marked any of its packets */
#define LINMIMD_NO_ECHO		2	/* marks do not come back, so it does without ECN */

#endif /* LINMIMD_SOCKOPT_H */
