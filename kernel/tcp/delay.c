// SPDX-License-Identifier: GPL-2.0-or-later
/* Splitting a round trip into its base and the queue on the way out; see mimd_delay.h. */
#include "linmimd.h"

/* No receiver holds an ACK back for less (TCP_DELACK_MIN is 40 ms). */
#define DELAYED_ACK_US		(30 * USEC_PER_MSEC)

/*
 * The ACK of a lone packet may have waited at the receiver, and not in a queue. A packet is
 * not alone if others follow it more closely than that wait.
 */
static bool linmimd_ack_was_delayed(const struct sock *sk, const struct rate_sample *rs,
				    u32 queue_us)
{
	const struct linmimd *ca = inet_csk_ca(sk);

	return rs->acked_sacked == 1 && queue_us > ca->flow.full_queue_us + DELAYED_ACK_US &&
	       !tcp_sk(sk)->sacked_out &&
	       (u64)tcp_packets_in_flight(tcp_sk(sk)) * DELAYED_ACK_US <= rs->rtt_us &&
	       (!ca->ecn.prompt || rs->rtt_us > linmimd_srtt_us(tcp_sk(sk)) + DELAYED_ACK_US / 2);
}

/* rs is NULL outside an ACK. Without a sample, the queue is taken to be as usual, and free. */
void linmimd_measure_delay(struct sock *sk, const struct rate_sample *rs, struct mimd_news *news)
{
	u32 target_us = READ_ONCE(linmimd_settings.delay_target_us);
	const struct tcp_sock *tp = tcp_sk(sk);
	struct linmimd *ca = inet_csk_ca(sk);
	bool sampled = rs && rs->rtt_us > 0;
	u32 back_us, queue_us;

	if (sampled && target_us)
		mimd_base_sample(&ca->base, rs->rtt_us, target_us, linmimd_wall_ns(tp));
	news->base_rtt_us = min(tcp_min_rtt(tp), linmimd_srtt_us(tp));
	if (target_us && ca->base.rtt_us)
		news->base_rtt_us = ca->base.rtt_us;

	news->queue_us = target_us ? 0 : fx_excess(linmimd_srtt_us(tp), news->base_rtt_us);
	if (!sampled)
		return;
	queue_us = fx_excess(rs->rtt_us, news->base_rtt_us);
	if (linmimd_ack_was_delayed(sk, rs, queue_us))
		return;
	news->queue_us = queue_us;
	if (!compat_bits(tp, rx_opt.saw_tstamp))
		return;

	/* 0 would mean no sample. */
	back_us = ((u32)tp->tcp_mstamp - tp->rx_opt.rcv_tsval * MIMD_STAMP_US) | 1;
	mimd_base_sample(&ca->back, back_us, target_us, tp->tcp_clock_cache);
	news->queue_us = mimd_queue_out(&ca->back, back_us, queue_us);
}
