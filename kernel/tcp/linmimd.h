/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the parts of tcp_linmimd.ko share. */
#ifndef LINMIMD_TCP_LINMIMD_H
#define LINMIMD_TCP_LINMIMD_H

#include <linmimd/mimd_delay.h>
#include <linmimd/mimd_flow.h>
#include <linmimd/sockopt.h>
#include <net/tcp.h>

#include "compat.h"

/* See ecn.c. */
struct linmimd_ecn {
	u32 delivered_ce;	/* the socket's counter at the last ACK */
	u32 run_start;		/* tp->delivered when the run of ECE began */
	u32 rcv_nxt;		/* as of the latest packet received, */
	u16 segs_out;		/* and the socket's counter then */
	u16 run:12,		/* packets in that run; 0 if it has ended */
	    classic:1,		/* the peer latches ECE */
	    blocked:1,		/* the path drops ECT */
	    rcv_marked:1;	/* the latest packet received was marked */
};

/* A socket's private area. The stack zeroes it when the socket becomes ours. */
struct linmimd {
	struct mimd_flow flow;
	struct mimd_base base;	/* kept only while delay is priced */
	struct mimd_base back;	/* the same for the way back, kept always */
	struct linmimd_ecn ecn;
	u32 val;		/* millionths; 0 follows the default */

	/* The socket's counters and clock when the round began. */
	u32 round_delivered;
	u32 round_lost;
	u32 round_start_us;

	u32 round_marks;
	u32 queue_sum_us;	/* over this round's RTT samples */
	u16 queue_samples;

	u8 state;		/* enum linmimd_state, as of the last round */
	u8 skip_round:1;	/* its packets were sent under another regime */
	u8 prompt_acks:1;	/* we ask for an ACK of every packet */
};

/* Module parameters. Read them with READ_ONCE(). */
struct linmimd_settings {
	unsigned int epsilon_ppm;
	unsigned int beta_ppm;
	unsigned int default_val_ppm;
	unsigned int max_unprivileged_val_ppm;
	unsigned int min_round_us;
	unsigned int delay_target_us;
	bool bare;
};

extern struct linmimd_settings linmimd_settings;
extern struct nf_sockopt_ops linmimd_sockopt_ops;
extern struct pernet_operations linmimd_net_ops;
extern struct tcp_congestion_ops linmimd_ops;

u32 linmimd_policy_val(struct sock *sk);
void linmimd_echo(struct sock *sk, bool marked);
u32 linmimd_count_marks(struct sock *sk, const struct rate_sample *rs);

/* sk is a full TCP socket. */
static inline bool linmimd_owns(const struct sock *sk)
{
	return READ_ONCE(inet_csk(sk)->icsk_ca_ops) == &linmimd_ops;
}

static inline bool linmimd_hears_marks(const struct sock *sk)
{
	const struct linmimd *ca = inet_csk_ca(sk);

	return compat_has_ecn(tcp_sk(sk)) && !ca->ecn.blocked;
}

static inline u32 linmimd_val(const struct linmimd *ca)
{
	u32 val = READ_ONCE(ca->val);

	/* A route's congctl can hand us a private area that was never zeroed. */
	if (!val || val > LINMIMD_VAL_ONE)
		return READ_ONCE(linmimd_settings.default_val_ppm);
	return val;
}

static inline struct mimd_params linmimd_params(const struct linmimd *ca)
{
	struct mimd_params params;

	params = mimd_params_make(READ_ONCE(linmimd_settings.epsilon_ppm),
				  READ_ONCE(linmimd_settings.beta_ppm),
				  linmimd_val(ca), READ_ONCE(linmimd_settings.bare));
	params.delay_target_us = READ_ONCE(linmimd_settings.delay_target_us);
	return params;
}

#endif /* LINMIMD_TCP_LINMIMD_H */
