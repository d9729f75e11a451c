// SPDX-License-Identifier: GPL-2.0-or-later
/* Splitting a round trip into its base and the queue on the way out; see mimd_delay.h. */
#include "linmimd.h"

/* No receiver holds an ACK back for less (TCP_DELACK_MIN is 40 ms). */
#define DELAYED_ACK_US		(30 * USEC_PER_MSEC)
/* A path reorders if it has done so to one packet in this many. */
#define REORDER_GAP		256

/*
 * The ACK of a lone packet may have waited at the receiver, and not in a queue. A packet is
 * not alone if others follow it more closely than that wait.
 */
static bool linmimd_ack_was_delayed(const struct sock *sk, const struct rate_sample *rs,
				    u32 queue_us)
{
	const struct linmimd *ca = inet_csk_ca(sk);

	return rs->acked_sacked == 1 && queue_us > mimd_standing_us(&ca->flow) + DELAYED_ACK_US &&
	       !tcp_sk(sk)->sacked_out &&
	       (u64)tcp_packets_in_flight(tcp_sk(sk)) * DELAYED_ACK_US <= rs->rtt_us &&
	       (!ca->ecn.prompt || rs->rtt_us > linmimd_srtt_us(tcp_sk(sk)) + DELAYED_ACK_US / 2);
}

/* rs is NULL outside an ACK. Without a sample, the queue is taken to be the one that stands. */
void linmimd_measure_delay(struct sock *sk, const struct rate_sample *rs, struct mimd_news *news)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct linmimd *ca = inet_csk_ca(sk);
	u32 back_us = 0;

	news->clock = linmimd_wall_ns(tp) >> 10;
	news->late_acks = tp->sacked_out || linmimd_ca_state(sk) >= TCP_CA_Recovery;
	news->reorders = tp->reord_seen > tp->delivered / REORDER_GAP;
	news->base_rtt_us = min(tcp_min_rtt(tp), linmimd_srtt_us(tp));
	news->base_rtt_us = mimd_base_us(&ca->flow, news);
	news->queue_us = mimd_standing_us(&ca->flow);
	/* The ACK of a last lone packet may have waited for the peer's answer. */
	if (!rs || rs->rtt_us <= 0 || (news->drained && rs->acked_sacked == 1) ||
	    linmimd_ack_was_delayed(sk, rs, fx_excess(rs->rtt_us, news->base_rtt_us)))
		return;
	/* Timestamps count milliseconds. */
	if (compat_bits(tp, rx_opt.saw_tstamp))
		back_us = ((u32)tp->tcp_mstamp - tp->rx_opt.rcv_tsval * (u32)USEC_PER_MSEC) | 1;
	mimd_measure(&ca->flow, news, rs->rtt_us, back_us);
}
