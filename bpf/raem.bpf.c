// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * RAEM as an egress classifier, for tcx or clsact. Each load has its own maps,
 * and so each interface its own state.
 *
 * It cannot split a GSO packet, and a mark on one is copied to every segment.
 * So a packet's chance is that of one of its segments, which gives each wire
 * packet the same chance, whatever it was batched with.
 */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "raem_maps.h"

#define IPV4_HEADER	20
#define IPV6_HEADER	40
#define IPV4_CHECKSUM	10
#define VLAN_TAG	4
#define MOST_VLAN_TAGS	8
#define PROTOCOL_TCP	6
#define UDP_HEADER	8
#define ECN_CE		3

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct raem_settings);
} raem_settings SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct raem_shared);
} raem_shared SEC(".maps");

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

/*
 * bpf_skb_ecn_set_ce() gives up on a cloned packet, as all are while tcpdump
 * runs. bpf_skb_store_bytes() makes a private copy first.
 */
static __always_inline int set_ce(struct __sk_buff *skb, struct ip_place ip)
{
	__u32 shift = ip.len == IPV4_HEADER ? 0 : 4;
	__be16 old, new;

	if (bpf_skb_load_bytes(skb, ip.offset, &old, sizeof(old)) ||
	    !(bpf_ntohs(old) >> shift & ECN_CE))
		return 0;
	new = old | bpf_htons(ECN_CE << shift);
	if (ip.len == IPV6_HEADER)
		return !bpf_skb_store_bytes(skb, ip.offset, &new, sizeof(new), BPF_F_RECOMPUTE_CSUM);
	return !bpf_l3_csum_replace(skb, ip.offset + IPV4_CHECKSUM, old, new, sizeof(new)) &&
	       !bpf_skb_store_bytes(skb, ip.offset, &new, sizeof(new), 0);
}

/*
 * The bytes of a GSO packet on the wire. Each segment repeats the headers, and
 * they are what is left over when the payload is all full segments but the last.
 */
static __always_inline __u32 wire_bytes(struct __sk_buff *skb, struct ip_place ip, __u32 segments)
{
	__u32 headers = ip.offset + ip.len;
	__u8 protocol = 0, tcp_words = 0;

	bpf_skb_load_bytes(skb, ip.offset + (ip.len == IPV4_HEADER ? 9 : 6), &protocol, 1);
	if (protocol == PROTOCOL_TCP && !bpf_skb_load_bytes(skb, headers + 12, &tcp_words, 1))
		headers += (tcp_words >> 4) * 4;
	else
		headers += UDP_HEADER;
	return skb->len + (segments - 1) * headers;
}

SEC("tc")
int linmimd_raem(struct __sk_buff *skb)
{
	const struct raem_settings *settings;
	const struct raem_params *params;
	__u32 key = 0, segments = 1, bytes = skb->len, chosen;
	struct raem_shared *shared;
	struct ip_place ip;
	__u64 now;

	settings = bpf_map_lookup_elem(&raem_settings, &key);
	shared = bpf_map_lookup_elem(&raem_shared, &key);
	if (!settings || !shared)
		return TC_ACT_UNSPEC;
	params = settings->active ? &settings->slots[1] : &settings->slots[0];
	if (!params->config.rate)
		return TC_ACT_UNSPEC;

	ip = find_ip(skb, settings->link_header);
	if (skb->gso_segs > 1) {
		segments = skb->gso_segs;
		bytes = wire_bytes(skb, ip, segments);
	}
	now = bpf_ktime_get_ns();

	bpf_spin_lock(&shared->lock);
	raem_arrive(&shared->state, params, now, bytes, 0);
	chosen = ip.len && raem_choose(&shared->state, params, bytes / segments);
	if (!ip.len)
		shared->stats.unparsed += segments;
	bpf_spin_unlock(&shared->lock);
	if (!chosen)
		return TC_ACT_UNSPEC;

	chosen = set_ce(skb, ip);
	bpf_spin_lock(&shared->lock);
	if (chosen) {
		shared->stats.marks += segments;
	} else if (params->config.non_ecn == RAEM_SPARE) {
		shared->stats.spared += segments;
	} else {
		shared->stats.drops += segments;
		raem_dropped(&shared->state, bytes);
		bpf_spin_unlock(&shared->lock);
		return TC_ACT_SHOT;
	}
	bpf_spin_unlock(&shared->lock);
	return TC_ACT_UNSPEC;
}

char LICENSE[] SEC("license") = "GPL";
