/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the parts of tcp_linmimd.ko share. */
#ifndef LINMIMD_TCP_LINMIMD_H
#define LINMIMD_TCP_LINMIMD_H

#include <linmimd/mimd_pace.h>
#include <linmimd/sockopt.h>
#include <linux/netfilter.h>
#include <net/tcp.h>

#include "compat.h"

/* See ecn.c. */
struct linmimd_ecn {
	u32 rcv_nxt;		/* as of the latest packet received, */
	u8 segs_out;		/* and the socket's counter then */
	u16 delivered_ce;	/* the socket's counter at the last ACK */
	u8 rcv_marked:1,	/* the latest packet received was marked */
	   echoing:1,		/* the latest ACK had ECE, */
	   echo_rounds:3,	/* as all have had for this many rounds */
	   exact:1,		/* the peer has shown that it does not latch ECE */
	   prompt:1;		/* we ask for an ACK of every packet */
	u8 doubt;		/* whether marks would come back */
	u8 lost:1,		/* a packet, in this round */
	   heard:1,		/* an echo has come, */
	   priced:1,		/* of a mark that was not our own */
	   probe:1,		/* we mark the next packet ourselves */
	   forgiving:2,		/* rounds in which an echo is of that */
	   deaf:1;		/* none came */
} __packed;

/*
 * A socket's private area.
 *
 * A route's congctl hands a socket from one algorithm to another with no release, no zeroing, and
 * perhaps no init. So the area may hold anything, and only the tag in its last word says that it
 * is ours. In turn we write nothing but that word until the route has had its say.
 */
struct linmimd {
	struct mimd_flow flow;
	struct linmimd_ecn ecn;
	u8 state:3,		/* enum linmimd_state, as of the last round */
	   timed_out:1,		/* and the timeout may yet be undone */
	   cut_short:1,		/* START, by losses that may prove false */
	   drained:1;		/* the latest ACK left nothing to send */
	struct mimd_base base;	/* kept only while delay is priced */
	struct mimd_base back;	/* the same for the way back, always */
	u16 lost;		/* the socket's losses that the law has had */
	u32 round_start_us;
	u32 claim;		/* CLAIM_*; read without the socket's lock */
};

#define CLAIM_VAL	0x000fffffU	/* millionths; 0 follows the default */
#define CLAIM_STARTED	0x00100000U	/* the rest of the area is valid */
#define CLAIM_TICKET	0x00200000U	/* _VAL is the number of a ticket (ticket.c) */
#define CLAIM_STATED	0x00400000U	/* the value is the socket option's */
#define CLAIM_TAG_MASK	0xff800000U
#define CLAIM_TAG	0xb4800000U

/* Module parameters. Read them with READ_ONCE(). */
struct linmimd_settings {
	unsigned int epsilon_ppm;
	unsigned int beta_ppm;
	unsigned int default_val_ppm;
	unsigned int max_unprivileged_val_ppm;
	unsigned int min_round_us;
	unsigned int delay_target_us;
	bool host_price;
	bool sparse_marks;
	bool bare;
};

extern struct linmimd_settings linmimd_settings;
extern struct nf_sockopt_ops linmimd_sockopt_ops;
extern struct pernet_operations linmimd_host_ops;
extern struct pernet_operations linmimd_peers_ops;
extern struct tcp_congestion_ops linmimd_ops;

bool linmimd_is_ready(struct sock *sk);
u32 linmimd_val(const struct sock *sk);
u32 linmimd_policy_val(struct sock *sk);

struct mimd_news linmimd_situation(const struct sock *sk);
void linmimd_limit_bursts(struct sock *sk, u32 packets);
void linmimd_set_pace(struct sock *sk, const struct mimd_news *news);

void linmimd_echo(struct sock *sk, bool marked);
u32 linmimd_count_marks(struct sock *sk, const struct rate_sample *rs);
void linmimd_choose_cwr(struct sock *sk, u32 seq);
void linmimd_ecn_round(struct sock *sk);
void linmimd_suspect_ect(struct sock *sk);
void linmimd_doubt_echo(struct sock *sk);

unsigned int linmimd_set_codepoint(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state);

bool linmimd_first_try_is_ect(const struct sock *sk);
bool linmimd_second_try_is_ect(const struct sock *sk);
void linmimd_peer_is_priced(const struct sock *sk);

u32 linmimd_host_marks(struct sock *sk, const struct mimd_news *news);

void linmimd_measure_delay(struct sock *sk, const struct rate_sample *rs, struct mimd_news *news);

/* sk is a full TCP socket. */
static inline bool linmimd_owns(const struct sock *sk)
{
	return READ_ONCE(inet_csk(sk)->icsk_ca_ops) == &linmimd_ops;
}

static inline u32 linmimd_claim(const struct linmimd *ca)
{
	u32 claim = READ_ONCE(ca->claim);

	return (claim & CLAIM_TAG_MASK) == CLAIM_TAG ? claim : CLAIM_TAG;
}

static inline bool linmimd_has_started(const struct linmimd *ca)
{
	return linmimd_claim(ca) & CLAIM_STARTED;
}

/* Under Accurate ECN that bit is part of a counter. */
static inline bool linmimd_has_cwr(const struct tcp_sock *tp)
{
	return compat_has_ecn(tp) && !compat_has_accecn(tp);
}

static inline bool linmimd_wants_dense_marks(void)
{
	return !READ_ONCE(linmimd_settings.sparse_marks) && !READ_ONCE(linmimd_settings.bare);
}

/* Whether the application has written all that it had, and little of that is left to send. */
static inline bool linmimd_nears_end(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return tp->write_seq - tp->snd_nxt < GSO_LEGACY_MAX_SIZE &&
	       sk->sk_wmem_queued < READ_ONCE(sk->sk_sndbuf);
}

static inline u32 linmimd_srtt_us(const struct tcp_sock *tp)
{
	return tp->srtt_us ? max(tp->srtt_us >> 3, 1U) : USEC_PER_MSEC;
}

static inline u64 linmimd_wall_ns(const struct tcp_sock *tp)
{
	return ktime_mono_to_real(tp->tcp_clock_cache);
}

#endif /* LINMIMD_TCP_LINMIMD_H */
