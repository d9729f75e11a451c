// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The hook of kernel/tcp/codepoint.c, on every device's way out and ahead of any marker. It touches
 * only what this host's own sockets send because of linmimd, and ends the chain only for what ration.c
 * holds back.
 *
 * It writes by helpers alone. A direct write would have the kernel copy every packet's head.
 */
#include <linux/pkt_cls.h>

#include "ties.h"

#include "option.h"

#define ETH_HLEN	14
#define ETH_P_IP	0x0800
#define ETH_P_IPV6	0x86dd
#define NEXTHDR_HOP	0
#define JUMBO_HEADER	8

struct ip_head {
	__be16 first;	/* the version, and the traffic class */
	__be16 ipv4_length;
	__be16 ipv6_length;
	u8 ipv6_protocol;
	u8 unused[2];
	u8 ipv4_protocol;
};

struct tcp_head {
	__be16 source;
	__be16 dest;
	__be32 seq;
	__be32 ack_seq;
	__be32 flags;
};

static __always_inline bool read_packet(struct __sk_buff *skb, struct linmimd_packet *packet,
					struct ip_head *ip)
{
	u32 length, header;
	struct tcp_head th;
	u8 protocol;

	if ((!packet->ipv4 && skb->protocol != htons(ETH_P_IPV6)) ||
	    bpf_skb_load_bytes_relative(skb, 0, ip, sizeof(*ip), BPF_HDR_START_NET))
		return false;
	protocol = packet->ipv4 ? ip->ipv4_protocol : ip->ipv6_protocol;
	header = packet->ipv4 ? (ntohs(ip->first) >> 8 & 0xf) * 4 : IPV6_HEADER;
	length = ntohs(packet->ipv4 ? ip->ipv4_length : ip->ipv6_length);
	/* A packet of over 64 KiB gives no length, and only Ethernet has those. IPv6 may put it in an option. */
	if (!packet->ipv4 && !length && protocol == NEXTHDR_HOP &&
	    !bpf_skb_load_bytes_relative(skb, header, &protocol, sizeof(protocol), BPF_HDR_START_NET))
		header += JUMBO_HEADER;
	if (protocol != IPPROTO_TCP)
		return false;
	packet->ip_offset = length ? skb->len - length - (packet->ipv4 ? 0 : IPV6_HEADER) : ETH_HLEN;
	packet->tcp_offset = packet->ip_offset + header;
	if (bpf_skb_load_bytes(skb, packet->tcp_offset, &th, sizeof(th)))
		return false;
	packet->tclass = ntohs(ip->first) >> (packet->ipv4 ? 0 : 4);
	packet->seq = ntohl(th.seq);
	packet->flags = th.flags;
	packet->payload = skb->len - packet->tcp_offset - (ntohl(th.flags) >> 28) * 4;
	return true;
}

static __always_inline void write_field(struct __sk_buff *skb, const struct linmimd_packet *packet,
					__be16 before, u8 field)
{
	u32 shift = packet->ipv4 ? 0 : 4;
	__be16 after = htons((ntohs(before) & ~(INET_ECN_MASK << shift)) | field << shift);

	if (after != before &&
	    !bpf_skb_store_bytes(skb, packet->ip_offset, &after, sizeof(after), 0) && packet->ipv4)
		bpf_l3_csum_replace(skb, packet->ip_offset + IPV4_CHECK_AT, before, after,
				    sizeof(after));
}

static __always_inline void write_flags(struct __sk_buff *skb, const struct linmimd_packet *packet,
					__be32 before)
{
	__be32 after = packet->flags;

	if (after != before &&
	    !bpf_skb_store_bytes(skb, packet->tcp_offset + TCP_FLAGS_AT, &after, sizeof(after), 0))
		bpf_l4_csum_replace(skb, packet->tcp_offset + TCP_CHECK_AT, before, after,
				    sizeof(after));
}

bool linmimd_send_new_data(struct sock *sk, struct linmimd_packet *packet)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	struct linmimd_ticket *ticket = ticket_of(sk);

	if (linmimd_cwr_is_due(sk, packet->seq) && !compat_is_signed(sk))
		packet->flags |= TCP_FLAG_CWR;
	if (!ticket || !ca->ecn.probe || ticket->port.probed)
		return false;
	ticket->port.probed = true;
	return true;
}

static __always_inline bool owns(const struct sock *sk)
{
	return sk && linmimd_is_named(inet_csk(sk)->icsk_ca_ops);
}

/* A socket that was ours stays ECT when its route names another algorithm. */
static __always_inline bool is_ect_for_nothing(const struct sock *sk)
{
	if (!sk || !(((const struct inet_sock *)sk)->tos & INET_ECN_MASK) ||
	    (sk->sk_state != BPF_TCP_SYN_SENT && compat_has_ecn(tcp_sk(sk))) ||
	    inet_csk(sk)->icsk_ca_ops->flags & TCP_CONG_NEEDS_ECN)
		return false;
	return find_storage(linmimd_holds, sk) ||
	       linmimd_is_named(sock_net(sk)->ipv4.tcp_congestion_control);
}

/* The SYN-ACK of a cookie has no socket, so its listener is looked up. */
static __always_inline u8 cookie_codepoint(struct __sk_buff *skb, struct linmimd_packet *packet,
					   u8 field)
{
	u32 size = packet->ipv4 ? 4 : 16, from = packet->tcp_offset;
	struct bpf_sock_tuple tuple = {};
	struct bpf_sock *found;
	struct sock *listener;

	if (packet->ipv4) {
		bpf_skb_load_bytes(skb, packet->ip_offset + 12, &tuple.ipv4.daddr, size);
		bpf_skb_load_bytes(skb, from, &tuple.ipv4.dport, sizeof(__be16));
		found = bpf_sk_lookup_tcp(skb, &tuple, sizeof(tuple.ipv4), BPF_F_CURRENT_NETNS, 0);
	} else {
		bpf_skb_load_bytes(skb, packet->ip_offset + 8, &tuple.ipv6.daddr, size);
		bpf_skb_load_bytes(skb, from, &tuple.ipv6.dport, sizeof(__be16));
		found = bpf_sk_lookup_tcp(skb, &tuple, sizeof(tuple.ipv6), BPF_F_CURRENT_NETNS, 0);
	}
	if (!found)
		return field;
	listener = (void *)bpf_skc_to_tcp_sock(found);
	if (owns(listener)) {
		if (!sock_net(listener)->ipv4.sysctl_tcp_ecn && !compat_is_signed(listener))
			linmimd_decline_ecn(packet);
		field = INET_ECN_NOT_ECT;
	}
	bpf_sk_release(found);
	return field;
}

static __always_inline u8 handshake_codepoint(struct __sk_buff *skb, struct linmimd_packet *packet,
					      u8 field)
{
	struct bpf_sock *socket = skb->sk, *listener;
	struct sock *sk;

	if (!socket)
		return packet->flags & TCP_FLAG_ACK ? cookie_codepoint(skb, packet, field) : field;
	if (socket->state == BPF_TCP_NEW_SYN_RECV) {
		listener = bpf_get_listener_sock(socket);
		sk = (void *)bpf_skc_to_tcp_request_sock(socket);
		if (!sk || !listener || !owns((void *)bpf_skc_to_tcp_sock(listener)))
			return field;
		return linmimd_syn_ack_is_ect(sk) ? INET_ECN_ECT_0 : INET_ECN_NOT_ECT;
	}
	sk = (void *)bpf_skc_to_tcp_sock(socket);
	if (!owns(sk))
		return field;
	return sk->sk_state == BPF_TCP_SYN_SENT && linmimd_syn_is_ect(sk, packet) ?
	       INET_ECN_ECT_0 : INET_ECN_NOT_ECT;
}

/*
 * A packet comes by again for each device under the first, and may have waited. It is fresh if the
 * socket has sent something since the last time, and then TCP still holds the socket.
 */
static __always_inline bool note_packet(const struct sock *sk, struct linmimd_ticket *ticket,
					const struct linmimd_packet *packet)
{
	bool fresh = ticket->port.segs_out != tcp_sk(sk)->segs_out;

	ticket->port.segs_out = tcp_sk(sk)->segs_out;
	if (after(packet->seq + packet->payload, ticket->port.seen_seq))
		ticket->port.seen_seq = packet->seq + packet->payload;
	return fresh;
}

static __always_inline void send_ack(struct sock *sk, struct linmimd_ticket *ticket,
				     struct linmimd_packet *packet)
{
	/* A flow that only receives has no rounds. */
	if (!tcp_sk(sk)->packets_out) {
		linmimd_follow_policy(sk);
		linmimd_describe_terms(sk, &ticket->port.info);
	}
	linmimd_tell_peer(sk, packet);
}

/* The stack sends only ECT(0), so a packet with anything else has been here before. */
SEC("tc")
int linmimd_egress(struct __sk_buff *skb)
{
	struct linmimd_packet packet = {
		.skb = (void *)skb, .ipv4 = skb->protocol == htons(ETH_P_IP), .editable = true
	};
	struct bpf_sock *socket = skb->sk;
	struct linmimd_ticket *ticket;
	struct sock *sk = NULL;
	struct ip_head ip;
	__be32 flags;
	u8 field;

	if (skb->ingress_ifindex)
		return TC_ACT_UNSPEC;
	if (socket && socket->state != BPF_TCP_NEW_SYN_RECV) {
		sk = (void *)bpf_skc_to_tcp_sock(socket);
		/* That helper looks only at the protocol, and so lets a raw socket pass for TCP's. */
		if (!sk || sk->sk_type != SOCK_STREAM)
			return TC_ACT_UNSPEC;
		if (!owns(sk)) {
			if (is_ect_for_nothing(sk) && read_packet(skb, &packet, &ip) &&
			    (packet.tclass & INET_ECN_MASK) == INET_ECN_ECT_0)
				write_field(skb, &packet, ip.first, INET_ECN_NOT_ECT);
			return TC_ACT_UNSPEC;
		}
	}
	if (!read_packet(skb, &packet, &ip) || packet.tclass & INET_ECN_ECT_1)
		return TC_ACT_UNSPEC;
	field = packet.tclass & INET_ECN_MASK;
	flags = packet.flags;

	if (flags & TCP_FLAG_SYN) {
		if (field)
			write_field(skb, &packet, ip.first, handshake_codepoint(skb, &packet, field));
		write_flags(skb, &packet, flags);
		return TC_ACT_UNSPEC;
	}
	ticket = sk ? ticket_of(sk) : NULL;
	if (!ticket)
		return TC_ACT_UNSPEC;
	if (linmimd_is_early(sk, &packet))
		return TC_ACT_SHOT;
	write_field(skb, &packet, ip.first, linmimd_codepoint(sk, &packet));
	write_flags(skb, &packet, flags);
	if (note_packet(sk, ticket, &packet) && ticket->port.started && !packet.payload &&
	    (flags & (TCP_FLAG_ACK | TCP_FLAG_RST | TCP_FLAG_FIN)) == TCP_FLAG_ACK)
		send_ack(sk, ticket, &packet);
	return TC_ACT_UNSPEC;
}
