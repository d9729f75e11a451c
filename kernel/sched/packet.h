/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reading and marking a packet on its way to the wire. */
#ifndef LINMIMD_SCHED_PACKET_H
#define LINMIMD_SCHED_PACKET_H

#include <linux/if_arp.h>
#include <linux/if_vlan.h>
#include <linux/tcp.h>
#include <linux/udp.h>
#include <net/inet_ecn.h>

/* The length of the IP header's fixed part, or 0 if the packet has none. */
static inline unsigned int raem_ip_header_len(const struct sk_buff *skb, int *offset)
{
	__be16 protocol = skb->protocol;
	unsigned int len;

	*offset = skb_network_offset(skb);
	/* With tags in the frame, the network header may lie before or after them. */
	if (eth_type_vlan(protocol)) {
		if (skb->dev->type != ARPHRD_ETHER)
			return 0;
		*offset = ETH_HLEN;
		while (eth_type_vlan(protocol) && *offset < ETH_HLEN + VLAN_MAX_DEPTH * VLAN_HLEN) {
			const struct vlan_hdr *tag;
			struct vlan_hdr copy;

			tag = skb_header_pointer(skb, *offset, sizeof(copy), &copy);
			if (!tag)
				return 0;
			protocol = tag->h_vlan_encapsulated_proto;
			*offset += VLAN_HLEN;
		}
	}

	if (protocol == htons(ETH_P_IP))
		len = sizeof(struct iphdr);
	else if (protocol == htons(ETH_P_IPV6))
		len = sizeof(struct ipv6hdr);
	else
		return 0;
	return *offset >= 0 && *offset + len <= skb->len ? len : 0;
}

static inline u8 raem_traffic_class(const struct sk_buff *skb, int offset, unsigned int len)
{
	__be16 copy;
	const __be16 *first = skb_header_pointer(skb, offset, sizeof(copy), &copy);

	return first ? ntohs(*first) >> (len == sizeof(struct iphdr) ? 0 : 4) : 0;
}

static inline bool raem_set_ce(struct sk_buff *skb, int offset, unsigned int len)
{
	/* A clone gets a header of its own. A shared skb, as from pktgen, cannot be given one. */
	if (skb_shared(skb) || skb_ensure_writable(skb, offset + len))
		return false;
	if (len == sizeof(struct iphdr))
		return IP_ECN_set_ce((struct iphdr *)(skb->data + offset));
	return IP6_ECN_set_ce(skb, (struct ipv6hdr *)(skb->data + offset));
}

/* The wire packets in a GSO packet, or 0 if only splitting it will tell. */
static inline unsigned int raem_gso_packets(const struct sk_buff *skb)
{
	const struct skb_shared_info *info = skb_shinfo(skb);
	const struct tcphdr *tcp;
	unsigned int headers;
	struct tcphdr copy;

	/* A tap, virtio or a packet socket gives a count that cannot be trusted, or none. */
	if (!(info->gso_type & SKB_GSO_DODGY))
		return info->gso_segs;
	if (!(info->gso_type & (SKB_GSO_TCPV4 | SKB_GSO_TCPV6)) || skb->encapsulation ||
	    !skb_transport_header_was_set(skb))
		return 0;
	tcp = skb_header_pointer(skb, skb_transport_offset(skb), sizeof(copy), &copy);
	if (!tcp)
		return 0;
	headers = skb_transport_offset(skb) + __tcp_hdrlen(tcp);
	return headers < skb->len ? DIV_ROUND_UP(skb->len - headers, info->gso_size) : 0;
}

#endif /* LINMIMD_SCHED_PACKET_H */
