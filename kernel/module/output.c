// SPDX-License-Identifier: GPL-2.0-or-later
/* The netfilter hook of codepoint.c. It sees only what this host sends, never what it forwards. */
#include <net/inet_ecn.h>

#include "module.h"

/* A handshake is ours by its socket, or by the policy that granted it ECN on our behalf. */
static bool linmimd_owns_handshake(struct sock *sk)
{
	if (sk->sk_state != TCP_NEW_SYN_RECV)
		return linmimd_owns(sk);
	return linmimd_owns(inet_reqsk(sk)->rsk_listener) || linmimd_policy_val(sk);
}

static bool linmimd_handshake_is_ect(struct sock *sk, struct linmimd_packet *packet)
{
	if (sk->sk_state == TCP_SYN_SENT)
		return linmimd_syn_is_ect(sk, packet);
	return !sk_fullsock(sk) && linmimd_syn_ack_is_ect(sk);
}

static u8 linmimd_handshake_codepoint(struct sock *sk, struct linmimd_packet *packet)
{
	bool ours = linmimd_owns_handshake(sk);

	if (ours ? linmimd_handshake_is_ect(sk, packet) :
		   !sk_fullsock(sk) || tcp_ca_needs_ecn(sk) || tcp_bpf_ca_needs_ecn(sk))
		return INET_ECN_ECT_0;
	/* The socket was ours until its route named another algorithm. */
	if (!ours)
		INET_ECN_dontxmit(sk);
	compat_handshake_not_ect(sk);
	return INET_ECN_NOT_ECT;
}

/* Linux writes the option of TCP-AO first, and that of MD5 first behind two NOPs. */
static bool linmimd_is_signed_syn(const struct sk_buff *skb)
{
	const u8 *options = (const u8 *)(tcp_hdr(skb) + 1);
	const u8 tcp_ao = 29;

	return tcp_optlen(skb) >= 4 &&
	       (options[0] == tcp_ao || (options[0] == TCPOPT_NOP && options[2] == TCPOPT_MD5SIG));
}

/* The SYN-ACK of a cookie has no socket. A route's congctl grants it ECN as a listener's does. */
static u8 linmimd_cookie_codepoint(const struct net *net, struct linmimd_packet *packet, u8 field)
{
	const struct tcp_congestion_ops *usual = rcu_dereference(net->ipv4.tcp_congestion_control);
	const struct dst_entry *dst = skb_dst(packet->skb);

	if (!dst || !packet->editable ||
	    (INET_ECN_is_not_ect(field) && !dst_feature(dst, DST_FEATURE_ECN_CA)))
		return field;
	if (!READ_ONCE(net->ipv4.sysctl_tcp_ecn) && !dst_feature(dst, RTAX_FEATURE_ECN) &&
	    !linmimd_is_signed_syn(packet->skb))
		linmimd_decline_ecn(packet);
	/* Where the default is DCTCP or the like, the listener is more likely its than ours. */
	return usual != &linmimd_ops && usual->flags & TCP_CONG_NEEDS_ECN ? field : INET_ECN_NOT_ECT;
}

bool linmimd_is_unhooked(const struct sock *sk)
{
	return false;
}

bool linmimd_send_new_data(struct sock *sk, struct linmimd_packet *packet)
{
	struct linmimd *ca = inet_csk_ca(sk);
	bool probe = ca->ecn.probe;

	linmimd_choose_cwr(sk, packet->seq + packet->payload);
	ca->ecn.probe = 0;
	return probe;
}

static void linmimd_send_ack(struct sock *sk, struct linmimd_packet *packet)
{
	struct linmimd *ca = inet_csk_ca(sk);

	/* A flow that only receives has no rounds. */
	if (!tcp_sk(sk)->packets_out && linmimd_follow_policy(sk))
		ca->round_start_us = tcp_sk(sk)->tcp_mstamp;
	linmimd_tell_peer(sk, packet);
}

static void linmimd_steer_window(struct sock *sk)
{
	struct linmimd_ticket *ticket = linmimd_ticket(sk);
	u32 clamp = ticket ? linmimd_window_clamp(sk, ticket, true) : 0;
	struct tcp_sock *tp = tcp_sk(sk);

	if (!clamp)
		return;
	WRITE_ONCE(tp->window_clamp, clamp);
	tp->rcv_ssthresh = min(tp->rcv_ssthresh, clamp);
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
static bool linmimd_is_fresh(const struct sk_buff *skb)
{
	const struct tcphdr *th = tcp_hdr(skb);

	return th->ack && !th->rst && !th->fin && !skb_mac_header_was_set(skb);
}

/* Whether the packet is one that TCP has just built in this namespace. */
static bool linmimd_is_local(const struct sk_buff *skb, const struct net *net, u8 field)
{
	const struct sock *sk = skb->sk;

	if (!sk)
		return linmimd_is_own_syn_ack(skb, net);
	return !(field & INET_ECN_ECT_1) && net_eq(sock_net(sk), net) &&
	       (sk_fullsock(sk) ? sk_is_tcp(sk) : sk->sk_state == TCP_NEW_SYN_RECV);
}

/*
 * This is the first hook, so TCP has just built the headers, and still holds the socket. Behind
 * a VRF or an ipvlan a packet comes by again, perhaps marked by now, or in another namespace. The
 * stack sends only ECT(0), so anything else is left as it is.
 */
unsigned int linmimd_set_codepoint(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	struct linmimd_packet packet = { .skb = skb, .ipv4 = state->pf == NFPROTO_IPV4 };
	struct sock *sk = skb->sk;
	u8 field;

	if (!linmimd_is_tcp(skb, packet.ipv4))
		return NF_ACCEPT;
	packet.tclass = packet.ipv4 ? ipv4_get_dsfield(ip_hdr(skb)) : ipv6_get_dsfield(ipv6_hdr(skb));
	field = packet.tclass & INET_ECN_MASK;
	if (!linmimd_is_local(skb, state->net, field))
		return NF_ACCEPT;
	packet.flags = tcp_flag_word(tcp_hdr(skb));
	packet.editable = skb->ip_summed == CHECKSUM_PARTIAL;

	if (tcp_hdr(skb)->syn) {
		if (!sk)
			field = linmimd_cookie_codepoint(state->net, &packet, field);
		else if (field)
			field = linmimd_handshake_codepoint(sk, &packet);
		if (packet.flags != tcp_flag_word(tcp_hdr(skb)))
			tcp_flag_word(tcp_hdr(skb)) = packet.flags;
	} else if (sk_fullsock(sk) && linmimd_owns(sk)) {
		packet.seq = ntohl(tcp_hdr(skb)->seq);
		packet.payload = skb->len - skb_tcp_all_headers(skb);
		if (linmimd_is_early(sk, &packet))
			return NF_DROP;
		field = linmimd_codepoint(sk, &packet);
		/* A flow that only receives, and without ECN, gets no callback in which to start. */
		if (linmimd_is_fresh(skb) && (packet.payload ? linmimd_has_started(inet_csk_ca(sk)) :
							       linmimd_is_ready(sk))) {
			if (!packet.payload)
				linmimd_send_ack(sk, &packet);
			linmimd_steer_window(sk);
		}
	} else {
		return NF_ACCEPT;
	}

	if (packet.ipv4)
		ipv4_change_dsfield(ip_hdr(skb), ~INET_ECN_MASK, field);
	else
		ipv6_change_dsfield(ipv6_hdr(skb), ~INET_ECN_MASK, field);
	return NF_ACCEPT;
}
