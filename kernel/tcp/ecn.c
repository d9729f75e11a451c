// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Counting ECN marks, and echoing them so that they can be counted.
 *
 * As a receiver we set ECE on just those ACKs that cover marked packets. A
 * classic sender hears that as well as it would hear a latched ECE.
 *
 * As a sender we cannot ask what kind of receiver we have, so we watch. A
 * classic one repeats ECE until our CWR reaches it, and so its run of ECE lasts
 * to the end of the flight; an exact one's ends sooner. With a classic receiver
 * we then send CWR after every ACK, which cuts each run to a packet or two and
 * lets the next mark show.
 *
 * Accurate ECN needs none of this: the stack counts the marks at both ends.
 */
#include "linmimd.h"

/* Packets that a classic receiver may still echo for, after a mark. */
#define LATCH_PACKETS	2

static void linmimd_set_ece(struct tcp_sock *tp, bool on)
{
	if (on)
		tp->ecn_flags |= TCP_ECN_DEMAND_CWR;
	else
		tp->ecn_flags &= ~TCP_ECN_DEMAND_CWR;
}

/* Called for each data packet that arrives ECN-capable. */
void linmimd_echo(struct sock *sk, bool marked)
{
	struct linmimd_ecn *ecn = &((struct linmimd *)inet_csk_ca(sk))->ecn;
	struct inet_connection_sock *icsk = inet_csk(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	if (!icsk->icsk_ca_initialized || compat_has_accecn(tp))
		return;
	if (marked != ecn->rcv_marked) {
		/*
		 * No ACK may cover both kinds, so first settle the packets before this one.
		 * Their ACK may be delayed, compressed or deferred; in each case nothing
		 * has been sent since they came.
		 */
		if (ecn->segs_out == (u16)tp->segs_out) {
			linmimd_set_ece(tp, ecn->rcv_marked);
			compat_send_ack(sk, ecn->rcv_nxt);
		}
		icsk->icsk_ack.pending |= ICSK_ACK_NOW;
	}
	ecn->rcv_nxt = tp->rcv_nxt;
	ecn->segs_out = tp->segs_out;
	ecn->rcv_marked = marked;
	linmimd_set_ece(tp, marked);
}

/* The marks in a run of ECE that has covered this many packets, from a classic receiver. */
static u32 linmimd_classic_marks(u32 run)
{
	return run > LATCH_PACKETS + 1 ? run - LATCH_PACKETS : min(run, 1U);
}

/* Returns the marks that this ACK has shown. */
u32 linmimd_count_marks(struct sock *sk, const struct rate_sample *rs)
{
	struct linmimd_ecn *ecn = &((struct linmimd *)inet_csk_ca(sk))->ecn;
	struct tcp_sock *tp = tcp_sk(sk);
	u32 echoed = tp->delivered_ce - ecn->delivered_ce;
	u32 run = ecn->run;

	if (compat_has_accecn(tp)) {
		ecn->delivered_ce = tp->delivered_ce;
		return echoed;
	}
	if (ecn->classic)
		tp->ecn_flags |= TCP_ECN_QUEUE_CWR;
	if (!echoed && (!run || !rs->acked_sacked))
		return 0;
	ecn->delivered_ce = tp->delivered_ce;
	ecn->run = echoed ? min(run + echoed, 4095U) : 0;

	if (ecn->classic)
		return echoed ? linmimd_classic_marks(run + echoed) - linmimd_classic_marks(run) : 0;

	/* A run's first mark counts at once, and the rest when it has ended in time. */
	if (!run) {
		ecn->run_start = tp->delivered;
		return 1;
	}
	if (run > LATCH_PACKETS && rs->prior_mstamp && !before(rs->prior_delivered, ecn->run_start)) {
		ecn->classic = 1;
		ecn->run = 0;
		return 0;
	}
	return echoed ? 0 : run - 1;
}
