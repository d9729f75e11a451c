// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The ECN field of our packets. ECT(1) asks a marker for dense marks.
 *
 * An algorithm can have the stack ask for ECN only by TCP_CONG_NEEDS_ECN, which
 * also makes every packet ECT: the handshake, and connections without ECN too.
 * Firewalls drop such a SYN, and Linux declines its ECN. Nor can it ask for
 * ECT(1). No callback runs in time to mend that, so a netfilter hook corrects
 * the packets as they leave. It sees only what this host sends, never what it
 * forwards.
 */
#include <linux/netfilter.h>
#include <net/inet_ecn.h>

#include "jobs.h"

/* A handshake is ours by its socket, or by the policy that granted it ECN on our behalf. */
static bool linmimd_owns_handshake(struct sock *sk)
{
	if (sk->sk_state != TCP_NEW_SYN_RECV)
		return linmimd_owns(sk);
	return linmimd_owns(inet_reqsk(sk)->rsk_listener) || linmimd_policy_val(sk);
}

/*
 * One of the first two tries is ECT (peers.c). The stack's second SYN gives up on ECN, which would
 * starve the flow at a busy switch. So it asks again, and only the third gives up. A signed SYN
 * cannot be altered.
 *
 * Linux grants ECN to an ECT SYN only if a reserved bit shows that it is meant so
 * (tcp_ecn_create_request). We take the one furthest from Accurate ECN's.
 */
static bool linmimd_syn_is_ect(struct sock *sk, struct sk_buff *skb)
{
	u8 tries = inet_csk(sk)->icsk_retransmits;
	bool ect;

	if (tries > 1 || !compat_has_ecn(tcp_sk(sk)) || compat_is_signed(sk) ||
	    skb->ip_summed != CHECKSUM_PARTIAL)
		return false;
	ect = tries ? linmimd_second_try_is_ect(sk) : linmimd_first_try_is_ect(sk);
	tcp_flag_word(tcp_hdr(skb)) |= TCP_FLAG_ECE | TCP_FLAG_CWR | (ect ? htonl(BIT(27)) : 0);
	return ect;
}

/* So it is with a SYN-ACK that grants ECN, unless an ECT SYN has shown that the path allows it. */
static bool linmimd_syn_ack_is_ect(const struct sock *sk)
{
	const struct request_sock *req = inet_reqsk(sk);

	/* A retransmission is counted only after it has been sent, so the second is known by its time. */
	if (!inet_rsk(req)->ecn_ok || req->num_retrans)
		return false;
	if (!INET_ECN_is_not_ect(tcp_rsk(req)->syn_tos))
		return true;
	if (tcp_clock_us() - tcp_rsk(req)->snt_synack > USEC_PER_SEC / 2)
		return linmimd_second_try_is_ect(sk);
	return linmimd_first_try_is_ect(sk);
}

static bool linmimd_handshake_is_ect(struct sock *sk, struct sk_buff *skb)
{
	if (sk->sk_state == TCP_SYN_SENT)
		return linmimd_syn_is_ect(sk, skb);
	return !sk_fullsock(sk) && linmimd_syn_ack_is_ect(sk);
}

static u8 linmimd_handshake_codepoint(struct sock *sk, struct sk_buff *skb)
{
	bool ours = linmimd_owns_handshake(sk);

	if (ours ? linmimd_handshake_is_ect(sk, skb) :
		   !sk_fullsock(sk) || tcp_ca_needs_ecn(sk) || tcp_bpf_ca_needs_ecn(sk))
		return INET_ECN_ECT_0;
	/* The socket was ours until its route named another algorithm. */
	if (!ours)
		INET_ECN_dontxmit(sk);
	compat_handshake_not_ect(sk);
	return INET_ECN_NOT_ECT;
}

/*
 * The SYN-ACK of a cookie has no socket. It is ECT if its listener needs ECN, and then it grants
 * ECN even where tcp_ecn is 0, although the connection that the cookie makes will have none.
 * A route's congctl grants it in the same way.
 */
static u8 linmimd_cookie_codepoint(const struct net *net, struct sk_buff *skb, u8 field)
{
	const struct tcp_congestion_ops *usual = rcu_dereference(net->ipv4.tcp_congestion_control);
	const struct dst_entry *dst = skb_dst(skb);

	if (!dst || skb->ip_summed != CHECKSUM_PARTIAL ||
	    (INET_ECN_is_not_ect(field) && !dst_feature(dst, DST_FEATURE_ECN_CA)))
		return field;
	if (!READ_ONCE(net->ipv4.sysctl_tcp_ecn) && !dst_feature(dst, RTAX_FEATURE_ECN))
		tcp_flag_word(tcp_hdr(skb)) &= ~(TCP_FLAG_ECE | TCP_FLAG_CWR | TCP_RESERVED_BITS |
						 htonl(BIT(24)));
	/* Where the default is DCTCP or the like, the listener is more likely its than ours. */
	return usual != &linmimd_ops && usual->flags & TCP_CONG_NEEDS_ECN ? field : INET_ECN_NOT_ECT;
}

/*
 * ACKs and retransmissions are ECT too, or a marker would drop them. An ACK waits for
 * the peer's own ECT to show that the path lets it through.
 */
static u8 linmimd_codepoint(struct sock *sk, const struct sk_buff *skb, u8 dscp)
{
	u32 payload = skb->len - skb_tcp_all_headers(skb);
	struct linmimd *ca = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	bool capable = compat_has_ecn(tp);

	if (capable && linmimd_has_started(ca)) {
		/* No callback runs between the packets of a burst either. */
		if (payload && ntohl(tcp_hdr(skb)->seq) == tp->snd_nxt) {
			linmimd_choose_cwr(sk, tp->snd_nxt + payload);
			if (ca->ecn.probe) {
				ca->ecn.probe = 0;
				return INET_ECN_CE;
			}
		}
		capable = !ca->ecn.deaf;
	}
	if (!capable) {
		/* This also covers what is sent for the socket once it has closed. */
		INET_ECN_dontxmit(sk);
		/* A marker would take it for other traffic, and give it a share that it has not bid for. */
		if (payload && !dscp && linmimd_val(sk) < LINMIMD_VAL_ONE && linmimd_wants_dense_marks())
			return MIMD_LOWER_EFFORT;
		return INET_ECN_NOT_ECT;
	}
	if (!payload && !(tp->ecn_flags & TCP_ECN_SEEN))
		return INET_ECN_NOT_ECT;
	return linmimd_wants_dense_marks() ? INET_ECN_ECT_1 : INET_ECN_ECT_0;
}

/* Tunnels and IPsec send the outer packet past the hook again, with the inner one's socket. */
static bool linmimd_is_tcp(const struct sk_buff *skb, bool ipv4)
{
	__be16 fragment;
	u8 protocol;

	if (ipv4)
		return ip_hdr(skb)->protocol == IPPROTO_TCP;
	protocol = ipv6_hdr(skb)->nexthdr;
	if (protocol == IPPROTO_TCP)
		return true;
	return ipv6_skip_exthdr(skb, sizeof(struct ipv6hdr), &protocol, &fragment) ==
	       skb_transport_offset(skb) && protocol == IPPROTO_TCP;
}

/* Other code sends packets with no socket too: some that it forwards, and some cut short. */
static bool linmimd_is_own_syn_ack(const struct sk_buff *skb, const struct net *net)
{
	return !skb->skb_iif && (!skb->dev || net_eq(dev_net(skb->dev), net)) && !skb_cloned(skb) &&
	       skb_transport_header_was_set(skb) && skb_transport_offset(skb) > 0 &&
	       skb_transport_offset(skb) + sizeof(struct tcphdr) <= skb_headlen(skb) &&
	       tcp_hdr(skb)->syn && tcp_hdr(skb)->ack;
}

/* One that has been through a device may have waited there, and its socket may not be locked. */
static bool linmimd_is_fresh_ack(const struct sk_buff *skb)
{
	const struct tcphdr *th = tcp_hdr(skb);

	return skb->len == skb_tcp_all_headers(skb) && th->ack && !th->rst && !th->fin &&
	       !skb_mac_header_was_set(skb);
}

/*
 * This is the first hook, so TCP has just built the headers, and still holds the socket. Behind
 * a VRF or an ipvlan a packet comes by again, perhaps marked by now, or in another namespace. The
 * stack sends only ECT(0), so anything else is left as it is.
 */
unsigned int linmimd_set_codepoint(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	bool ipv4 = state->pf == NFPROTO_IPV4;
	struct sock *sk = skb->sk;
	u8 tclass, field;

	if (!linmimd_is_tcp(skb, ipv4))
		return NF_ACCEPT;
	tclass = ipv4 ? ipv4_get_dsfield(ip_hdr(skb)) : ipv6_get_dsfield(ipv6_hdr(skb));
	field = tclass & INET_ECN_MASK;

	if (!sk) {
		if (!linmimd_is_own_syn_ack(skb, state->net))
			return NF_ACCEPT;
		field = linmimd_cookie_codepoint(state->net, skb, field);
	} else if (field & INET_ECN_ECT_1 || !net_eq(sock_net(sk), state->net) ||
		   (sk_fullsock(sk) ? !sk_is_tcp(sk) : sk->sk_state != TCP_NEW_SYN_RECV)) {
		return NF_ACCEPT;
	} else if (tcp_hdr(skb)->syn) {
		field = !field ? field : linmimd_handshake_codepoint(sk, skb);
	} else if (sk_fullsock(sk) && linmimd_owns(sk)) {
		field = linmimd_codepoint(sk, skb, tclass >> 2);
		if (linmimd_is_fresh_ack(skb) && linmimd_has_started(inet_csk_ca(sk)))
			linmimd_tell_peer(sk, skb, ipv4);
	} else {
		return NF_ACCEPT;
	}

	if (ipv4)
		ipv4_change_dsfield(ip_hdr(skb), ~INET_ECN_MASK, field);
	else
		ipv6_change_dsfield(ipv6_hdr(skb), ~INET_ECN_MASK, field);
	return NF_ACCEPT;
}
