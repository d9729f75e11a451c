/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What ties the law to TCP. The module and the BPF sender both compile this folder, each over a
 * port.h of its own. control.c is the place to start reading.
 */
#ifndef LINMIMD_TCP_LINMIMD_H
#define LINMIMD_TCP_LINMIMD_H

#include <linmimd/mimd_pace.h>
#include <linmimd/mimd_ration.h>
#include <linmimd/settings.h>

#include "port.h"

/* See ecn.c. */
struct linmimd_ecn {
	u32 rcv_nxt;		/* as of the latest packet received, */
	u8 segs_out;		/* and the socket's counter then */
	u16 delivered_ce;	/* the socket's counter at the last ACK */

	/* See queue_kind.c. */
	u16 sample_at;
	s8 trust:6;		/* under 0, marks are RFC 3168's */
	u8 sampling:2;

	u8 rcv_marked:1,	/* the latest packet received was marked */
	   echoing:1,		/* the latest ACK had ECE, */
	   echo_rounds:3,	/* as all have had for this many rounds */
	   exact:1,		/* the peer has shown that it does not latch ECE */
	   spoiled:1,		/* packets of that trial may have had CWR */
	   prompt:1;		/* we ask for an ACK of every packet */
	u8 doubt;		/* whether marks would come back */
	u8 lost:1,		/* a packet, in this round */
	   heard:1,		/* an echo has come, */
	   priced:1,		/* of a mark that was not our own */
	   probe:1,		/* we mark the next packet ourselves */
	   forgiving:2,		/* rounds in which an echo is of that */
	   deaf:1,		/* none came */
	   switched:1;		/* the handshake was another algorithm's */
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
	   cut_short:1,		/* slow start, by losses that may prove false */
	   drained:1,		/* the latest ACK left nothing to send */
	   unpaced:2;		/* the sk_pacing_status to go back to; see burst.c */
	u16 lost;		/* the socket's losses that the law has had */
	u32 round_start_us;
	u32 claim;		/* CLAIM_*; read without the socket's lock */
};

/* The other bits are the port's. A new layout needs a new tag, since BPF's hooks outlive a release. */
#define CLAIM_STARTED	0x00100000U	/* the rest of the area is valid */
#define CLAIM_TAG_MASK	0xff800000U
#define CLAIM_TAG	0xb5800000U

/*
 * A link's present spell of being busy; see link.c. CPUs race for it with no lock, which at worst
 * moves one spell's start. Two links that share a slot only lower each other's price.
 */
struct linmimd_spell {
	const void *link;	/* only ever compared; NULL: none */
	u64 since_ns;
	unsigned int queue;	/* the transmit queue that was seen busy */
};

/* See ration.c. */
struct linmimd_ration {
	struct mimd_ration law;
	u32 key;
	u32 alone;	/* the ports of the one connection that has taught it; 0 once another has */
};

/* A TCP packet that this host has just built. */
struct linmimd_packet {
	struct sk_buff *skb;
	u32 ip_offset;
	u32 tcp_offset;
	u32 seq;
	u32 payload;
	__be32 flags;		/* the header's word; it may be changed if that is editable */
	u8 tclass;
	bool ipv4;
	bool editable;
};

void linmimd_init(struct sock *sk);
bool linmimd_is_ready(struct sock *sk);
void linmimd_release(struct sock *sk);
void linmimd_on_ack(struct sock *sk, const struct rate_sample *rs);
void linmimd_set_state(struct sock *sk, u8 new_state);
void linmimd_cwnd_event(struct sock *sk, enum tcp_ca_event event);
void linmimd_restart_after_idle(struct sock *sk);
u32 linmimd_undo_cwnd(struct sock *sk);
u32 linmimd_ssthresh(struct sock *sk);
u32 linmimd_min_tso_segs(struct sock *sk);
u32 linmimd_sndbuf_expand(struct sock *sk);
void linmimd_describe(const struct sock *sk, struct linmimd_info *info);

struct mimd_news linmimd_situation(const struct sock *sk);
void linmimd_set_pace(struct sock *sk, const struct mimd_news *news);
u32 linmimd_burst(const struct sock *sk);
bool linmimd_pace_by_acks(struct sock *sk, const struct mimd_news *news, u32 *flight, u64 *rate);
void linmimd_pace_by_timer(struct sock *sk);
void linmimd_measure_delay(struct sock *sk, const struct rate_sample *rs, struct mimd_news *news);

u64 linmimd_ration(const struct sock *sk);
void linmimd_teach_ration(struct sock *sk, const struct rate_sample *rs,
			  const struct mimd_news *news);
void linmimd_leave_ration(struct sock *sk);
bool linmimd_may_be_refused(const struct sock *sk);
bool linmimd_is_early(const struct sock *sk, const struct linmimd_packet *packet);
bool linmimd_bids_beyond_val(const struct sock *sk);

u64 linmimd_busy_ns(struct net_device *dev, unsigned int index, u64 now_ns);
u32 linmimd_host_marks(struct sock *sk, const struct mimd_news *news);

void linmimd_echo(struct sock *sk, bool marked);
void linmimd_count_marks(struct sock *sk, const struct rate_sample *rs, struct mimd_news *news);
bool linmimd_cwr_is_due(const struct sock *sk, u32 seq);
void linmimd_choose_cwr(struct sock *sk, u32 seq);
void linmimd_ecn_round(struct sock *sk);
void linmimd_suspect_ect(struct sock *sk);
void linmimd_doubt_echo(struct sock *sk);

bool linmimd_marks_are_classic(const struct sock *sk);
void linmimd_test_queue(struct sock *sk);
void linmimd_sample_mark(struct sock *sk, u32 marks, const struct mimd_news *news);
u8 linmimd_ect_for(const struct sock *sk, const struct linmimd_packet *packet);

bool linmimd_syn_is_ect(const struct sock *sk, struct linmimd_packet *packet);
bool linmimd_syn_ack_is_ect(const struct sock *sk);
void linmimd_decline_ecn(struct linmimd_packet *packet);
u8 linmimd_codepoint(struct sock *sk, struct linmimd_packet *packet);

bool linmimd_first_try_is_ect(const struct sock *sk);
bool linmimd_second_try_is_ect(const struct sock *sk);
void linmimd_peer_is_priced(const struct sock *sk);

/* Each sender has its own of these. */

/* The value in force, with the receiver's say in it. It needs no lock, and is at least 1. */
u32 linmimd_val(const struct sock *sk);
/* linmimd_busy_ns() of the device by which the flow leaves, or 0 if that cannot be told. */
u64 linmimd_own_link_busy_ns(struct sock *sk);
/* The flow's route leads to this host itself. IFF_LOOPBACK would not do: a deleted route has that too. */
bool linmimd_route_is_local(const struct sock *sk);
/* The LINMIMD_RATIONS of the flow's namespace. */
struct linmimd_ration *linmimd_ration_table(const struct sock *sk);
/* The flow's packets leave as the stack built them. */
bool linmimd_is_unhooked(const struct sock *sk);
/* For a packet of new data. Sees to CWR, and returns whether this one is to be the probe. */
bool linmimd_send_new_data(struct sock *sk, struct linmimd_packet *packet);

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
	return !READ_ONCE(linmimd_settings.bare);
}

/* All but the flow's own value and bid. */
static inline struct mimd_params linmimd_host_params(void)
{
	return (struct mimd_params){
		.epsilon_ppm	 = READ_ONCE(linmimd_settings.epsilon_ppm),
		.beta_ppm	 = READ_ONCE(linmimd_settings.beta_ppm),
		.delay_target_us = READ_ONCE(linmimd_settings.delay_target_us),
		.min_round_us	 = READ_ONCE(linmimd_settings.min_round_us),
		.bare		 = READ_ONCE(linmimd_settings.bare),
	};
}

static inline u8 linmimd_ca_state(const struct sock *sk)
{
	return compat_bits(inet_csk(sk), icsk_ca_state);
}

/*
 * Whether the application has written all that it had, and little of that is left to send. One that
 * TCP_NOTSENT_LOWAT holds back is woken at half of that mark, so only less shows that it is done.
 */
static inline bool linmimd_nears_end(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 unsent = tp->write_seq - tp->snd_nxt;

	return unsent < GSO_LEGACY_MAX_SIZE && 2 * unsent < tcp_notsent_lowat(tp) &&
	       sk->sk_wmem_queued < READ_ONCE(sk->sk_sndbuf);
}

static inline u32 linmimd_srtt_us(const struct tcp_sock *tp)
{
	return tp->srtt_us ? max(tp->srtt_us >> 3, 1U) : USEC_PER_MSEC;
}

#endif /* LINMIMD_TCP_LINMIMD_H */
