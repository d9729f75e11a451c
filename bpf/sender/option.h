/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Appending the TCP option of job_wish.h to a pure ACK, at tc's hook. */
#ifndef LINMIMD_SENDER_OPTION_H
#define LINMIMD_SENDER_OPTION_H

#include "tcp/jobs.h"

#define TCP_LEAST_HEADER	20
#define TCP_MOST_HEADER		60
#define TCP_FLAGS_AT		12
#define TCP_CHECK_AT		16
#define IPV4_LENGTH_AT		2
#define IPV4_CHECK_AT		10
#define IPV6_LENGTH_AT		4
#define IPV6_HEADER		40

#define TCPOPT_NOP		1
#define TCPOPT_SACK		5
#define SACK_BLOCK		8
#define MOST_OPTIONS		16

/* Shortens the last option by so many bytes, if it is SACK: the oldest blocks, which ACKs repeat. */
static __always_inline bool shorten_sack(struct __sk_buff *skb, u32 tcp, u32 bytes)
{
	u32 at = tcp + TCP_LEAST_HEADER, i;
	u8 option[2];

	for (i = 0; i < MOST_OPTIONS && !bpf_skb_load_bytes(skb, at, option, sizeof(option)); i++) {
		if (option[0] == TCPOPT_SACK) {
			if (at + option[1] != skb->len || option[1] < bytes + 2 + SACK_BLOCK)
				return false;
			option[1] -= bytes;
			return !bpf_skb_store_bytes(skb, at, option, sizeof(option), 0);
		}
		at += option[0] == TCPOPT_NOP ? 1 : option[1];
	}
	return false;
}

__noinline int sum_header(struct __sk_buff *skb, u32 tcp)
{
	__be32 header[TCP_MOST_HEADER / 4] = {};
	u64 length = skb->len - tcp;

	barrier_var(length);
	if (length < TCP_LEAST_HEADER || length > TCP_MOST_HEADER ||
	    bpf_skb_load_bytes(skb, tcp, header, length))
		return 0;
	return bpf_csum_diff(NULL, 0, header, sizeof(header), 0);
}

/* The helpers mend just that part of the checksum which the packet holds so far. */
__noinline int append_wish(struct __sk_buff *skb, u32 ip, u32 tcp, bool ipv4,
			   const struct job_wish *wish)
{
	u32 before = skb->len - tcp, after = before + sizeof(*wish);
	u32 dropped = (fx_excess(after, TCP_MOST_HEADER) + SACK_BLOCK - 1) / SACK_BLOCK * SACK_BLOCK;
	u32 sum = sum_header(skb, tcp), rest = tcp - ip - (ipv4 ? 0 : IPV6_HEADER);
	__be16 length;
	u8 words;

	after -= dropped;
	if (!wish || (dropped && !shorten_sack(skb, tcp, dropped)) ||
	    bpf_skb_change_tail(skb, tcp + after, 0) ||
	    bpf_skb_load_bytes(skb, tcp + TCP_FLAGS_AT, &words, 1))
		return false;
	words = after / 4 << 4 | (words & 0xf);
	length = htons(rest + after);
	bpf_skb_store_bytes(skb, tcp + TCP_FLAGS_AT, &words, 1, 0);
	bpf_skb_store_bytes(skb, tcp + after - sizeof(*wish), wish, sizeof(*wish), 0);
	bpf_l4_csum_replace(skb, tcp + TCP_CHECK_AT, sum, (u32)sum_header(skb, tcp), sizeof(sum));
	bpf_l4_csum_replace(skb, tcp + TCP_CHECK_AT, htons(before), htons(after),
			    BPF_F_PSEUDO_HDR | sizeof(length));
	bpf_skb_store_bytes(skb, ip + (ipv4 ? IPV4_LENGTH_AT : IPV6_LENGTH_AT), &length,
			    sizeof(length), 0);
	if (ipv4)
		bpf_l3_csum_replace(skb, ip + IPV4_CHECK_AT, htons(rest + before), length,
				    sizeof(length));
	return true;
}

bool linmimd_append_wish(struct linmimd_packet *packet, const struct job_wish *wish)
{
	return append_wish((void *)packet->skb, packet->ip_offset, packet->tcp_offset, packet->ipv4,
			   wish);
}

#endif /* LINMIMD_SENDER_OPTION_H */
