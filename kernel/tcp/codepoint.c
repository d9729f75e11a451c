// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The ECN field of our packets. ECT(1) asks a marker for dense marks.
 *
 * An algorithm can have the stack ask for ECN only by TCP_CONG_NEEDS_ECN, which
 * also makes every packet ECT: the handshake, and connections without ECN too.
 * Firewalls drop such a SYN, and Linux declines its ECN. Nor can it ask for
 * ECT(1). No callback runs in time to mend that, so a hook corrects the packets
 * as they leave: netfilter's for the module, and tc's for BPF.
 */
#include "linmimd.h"

/*
 * One of the first two tries is ECT (peers.c). The stack's second SYN gives up on ECN, which would
 * starve the flow at a busy switch. So it asks again, and only the third gives up. A signed SYN
 * cannot be altered.
 *
 * Linux grants ECN to an ECT SYN only if a reserved bit shows that it is meant so
 * (tcp_ecn_create_request). We take the one furthest from Accurate ECN's.
 */
bool linmimd_syn_is_ect(const struct sock *sk, struct linmimd_packet *packet)
{
	u8 tries = inet_csk(sk)->icsk_retransmits;
	bool ect;

	if (tries > 1 || !compat_has_ecn(tcp_sk(sk)) || compat_is_signed(sk) || !packet->editable)
		return false;
	ect = tries ? linmimd_second_try_is_ect(sk) : linmimd_first_try_is_ect(sk);
	packet->flags |= TCP_FLAG_ECE | TCP_FLAG_CWR | (ect ? htonl(BIT(27)) : 0);
	return ect;
}

/* So it is with a SYN-ACK that grants ECN, unless an ECT SYN has shown that the path allows it. */
bool linmimd_syn_ack_is_ect(const struct sock *sk)
{
	const struct request_sock *req = inet_reqsk(sk);

	/* A retransmission is counted only after it has been sent, so the second is known by its time. */
	if (!compat_bits(inet_rsk(req), ecn_ok) || req->num_retrans)
		return false;
	if (!INET_ECN_is_not_ect(tcp_rsk(req)->syn_tos))
		return true;
	if (tcp_clock_us() - tcp_rsk(req)->snt_synack > USEC_PER_SEC / 2)
		return linmimd_second_try_is_ect(sk);
	return linmimd_first_try_is_ect(sk);
}

/*
 * The SYN-ACK of a cookie grants ECN if its listener needs that, even where tcp_ecn is 0. But then
 * the connection that the cookie makes will have none.
 */
void linmimd_decline_ecn(struct linmimd_packet *packet)
{
	packet->flags &= ~(TCP_FLAG_ECE | TCP_FLAG_CWR | TCP_RESERVED_BITS | htonl(BIT(24)));
}

/*
 * ACKs and retransmissions are ECT too, or a marker would drop them. An ACK waits for
 * the peer's own ECT to show that the path lets it through.
 */
u8 linmimd_codepoint(struct sock *sk, struct linmimd_packet *packet)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	bool capable = compat_has_ecn(tp);

	if (capable && linmimd_has_started(ca)) {
		/* No callback runs between the packets of a burst either. */
		if (packet->payload && packet->seq == tp->snd_nxt && linmimd_send_new_data(sk, packet))
			return INET_ECN_CE;
		capable = !ca->ecn.deaf;
	}
	if (!capable) {
		/* This also covers what is sent for the socket once it has closed. */
		INET_ECN_dontxmit(sk);
		/* A marker would take it for other traffic, and give it that share, whatever it has bid. */
		if (packet->payload && !(packet->tclass >> 2) && linmimd_wants_dense_marks() &&
		    (linmimd_val(sk) < LINMIMD_VAL_ONE || linmimd_bids_beyond_val(sk)))
			return MIMD_LOWER_EFFORT;
		return INET_ECN_NOT_ECT;
	}
	if (!packet->payload && !(tp->ecn_flags & TCP_ECN_SEEN))
		return INET_ECN_NOT_ECT;
	return linmimd_ect_for(sk, packet);
}
