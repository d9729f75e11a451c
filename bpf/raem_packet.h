/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What a packet on the egress hook will be on the wire.
 *
 * struct __sk_buff shows neither gso_type nor where the inner headers lie, and on
 * Linux 6.1 its wire_len leaves out a tunnel's. So all is read from the packet itself.
 */
#ifndef LINMIMD_RAEM_PACKET_H
#define LINMIMD_RAEM_PACKET_H

#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/in6.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#define IPV4_HEADER	20
#define IPV6_HEADER	40
#define MOST_EXTENSIONS	3
#define VLAN_TAG	4
#define MOST_VLAN_TAGS	8
#define UDP_HEADER	8
#define UDP_CHECKSUM	6
#define TCP_CHECKSUM	16
#define VXLAN_HEADER	8	/* and Geneve's, before its options */
#define GRE_WORD	4

/* Where the IP header lies. A length of 0 means that there is none. */
struct ip_place {
	__u32 offset;
	__u32 len;
};

static __always_inline int is_vlan(__be16 protocol)
{
	return protocol == bpf_htons(ETH_P_8021Q) || protocol == bpf_htons(ETH_P_8021AD);
}

static __always_inline struct ip_place find_ip(struct __sk_buff *skb, __u32 link_header)
{
	struct ip_place ip = { link_header, 0 };
	__be16 protocol = skb->protocol;
	int i;

	for (i = 0; i < MOST_VLAN_TAGS && is_vlan(protocol); i++) {
		if (bpf_skb_load_bytes(skb, ip.offset + 2, &protocol, sizeof(protocol)))
			return ip;
		ip.offset += VLAN_TAG;
	}
	if (protocol == bpf_htons(ETH_P_IP))
		ip.len = IPV4_HEADER;
	else if (protocol == bpf_htons(ETH_P_IPV6))
		ip.len = IPV6_HEADER;
	if (ip.offset + ip.len > skb->len)
		ip.len = 0;
	return ip;
}

/* These read what lies beyond the packet as 0. */
static __always_inline __u8 load_u8(struct __sk_buff *skb, __u32 offset)
{
	__u8 value = 0;

	bpf_skb_load_bytes(skb, offset, &value, sizeof(value));
	return value;
}

static __always_inline __be16 load_be16(struct __sk_buff *skb, __u32 offset)
{
	__be16 value = 0;

	bpf_skb_load_bytes(skb, offset, &value, sizeof(value));
	return value;
}

/* What an IP header carries, and where. */
struct ip_payload {
	__u32 offset;
	__u32 protocol;
};

static __always_inline struct ip_payload skip_ip(struct __sk_buff *skb, __u32 offset)
{
	__u8 first = load_u8(skb, offset);
	struct ip_payload payload;
	int i;

	if (first >> 4 == 4)
		return (struct ip_payload){ offset + (first & 0xf) * 4, load_u8(skb, offset + 9) };

	payload = (struct ip_payload){ offset + IPV6_HEADER, load_u8(skb, offset + 6) };
	for (i = 0; i < MOST_EXTENSIONS; i++) {
		if (payload.protocol != IPPROTO_HOPOPTS && payload.protocol != IPPROTO_ROUTING &&
		    payload.protocol != IPPROTO_DSTOPTS)
			break;
		payload.protocol = load_u8(skb, payload.offset);
		payload.offset += (load_u8(skb, payload.offset + 1) + 1) * 8;
	}
	return payload;
}

static __always_inline __u32 skip_ethernet(struct __sk_buff *skb, __u32 offset)
{
	return offset + ETH_HLEN + (is_vlan(load_be16(skb, offset + 2 * ETH_ALEN)) ? VLAN_TAG : 0);
}

/* Whether the rest of the packet is one IP packet. BIG TCP gives a length of 0. */
static __always_inline int is_whole_ip(struct __sk_buff *skb, __u32 offset)
{
	__u32 version = load_u8(skb, offset) >> 4, rest = skb->len - offset;

	if (version == 6)
		rest -= IPV6_HEADER;
	else if (version != 4)
		return 0;
	return bpf_ntohs(load_be16(skb, offset + (version == 4 ? 2 : 4))) ==
	       (rest > 0xffff ? 0 : rest);
}

/*
 * Where a tunnel's inner IP header lies, or 0. A UDP tunnel may use any port. It differs
 * from a batch of datagrams, whatever they hold, in that one inner packet spans all segments.
 */
static __always_inline __u32 find_inner_ip(struct __sk_buff *skb, struct ip_payload outer)
{
	__u32 offset = outer.offset, inner;
	__u8 flags;

	switch (outer.protocol) {
	case IPPROTO_IPIP:
	case IPPROTO_IPV6:
		return offset;
	case IPPROTO_GRE:
		/* A checksum, a key and a sequence number take a word each. */
		flags = load_u8(skb, offset);
		inner = offset + GRE_WORD;
		inner += GRE_WORD * ((flags >> 7) + (flags >> 5 & 1) + (flags >> 4 & 1));
		if (load_be16(skb, offset + 2) == bpf_htons(ETH_P_TEB))
			return skip_ethernet(skb, inner);
		return inner;
	case IPPROTO_UDP:
		offset += UDP_HEADER;
		inner = skip_ethernet(skb, offset + VXLAN_HEADER);
		if (is_whole_ip(skb, inner))
			return inner;
		/* Geneve's first byte counts the words of its options. */
		offset += (load_u8(skb, offset) & 0x3f) * 4;
		inner = skip_ethernet(skb, offset + VXLAN_HEADER);
		return is_whole_ip(skb, inner) ? inner : 0;
	default:
		return 0;
	}
}

/*
 * Whether GRO chained the segments (rx-gro-list). A packet that is to be cut up holds the
 * sum of its pseudo-header where the checksum will go. A chain still holds the checksum of
 * its first segment, and GRO chains nothing that has none.
 */
static __always_inline int is_chained(struct __sk_buff *skb, struct ip_place ip,
				      struct ip_payload payload)
{
	__u64 sum = payload.protocol + (skb->len - payload.offset);
	__be32 addresses[8] = {};
	__u32 checksum;
	int i;

	if (payload.protocol == IPPROTO_TCP)
		checksum = bpf_ntohs(load_be16(skb, payload.offset + TCP_CHECKSUM));
	else if (payload.protocol == IPPROTO_UDP)
		checksum = bpf_ntohs(load_be16(skb, payload.offset + UDP_CHECKSUM));
	else
		return 0;

	if (ip.len == IPV4_HEADER)
		bpf_skb_load_bytes(skb, ip.offset + 12, addresses, 2 * sizeof(addresses[0]));
	else
		bpf_skb_load_bytes(skb, ip.offset + 8, addresses, sizeof(addresses));
	for (i = 0; i < 8; i++)
		sum += bpf_ntohl(addresses[i]);
	return checksum && sum % 0xffff != checksum % 0xffff;
}

struct on_wire {
	__u32 packets;
	__u32 bytes;
	__u32 chained;
};

static __always_inline struct on_wire measure(struct __sk_buff *skb, struct ip_place ip)
{
	struct on_wire wire = { 1, skb->len, 0 };
	__u32 size = skb->gso_size, headers = ip.offset;

	if (!size)
		return wire;

	if (ip.len) {
		struct ip_payload payload = skip_ip(skb, ip.offset);
		__u32 inner = find_inner_ip(skb, payload);

		if (inner)
			payload = skip_ip(skb, inner);
		else if (skb->ingress_ifindex)
			wire.chained = is_chained(skb, ip, payload);

		headers = payload.offset;
		if (payload.protocol == IPPROTO_TCP)
			headers += (load_u8(skb, payload.offset + 12) >> 4) * 4;
		else if (payload.protocol == IPPROTO_UDP)
			headers += UDP_HEADER;
	}

	/* A tap, virtio or a packet socket leaves gso_segs for the stack to fill in, after us. */
	if (skb->gso_segs)
		wire.packets = skb->gso_segs;
	else if (wire.bytes > headers)
		wire.packets = (wire.bytes - headers + size - 1) / size;
	/* Each segment repeats the headers. */
	wire.bytes += (wire.packets - 1) * headers;
	return wire;
}

#endif /* LINMIMD_RAEM_PACKET_H */
