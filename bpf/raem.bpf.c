// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * RAEM as an egress classifier, for tcx or clsact. Each load has its own maps,
 * and so each interface its own state.
 *
 * It cannot split a GSO packet, and a mark on one is copied to every segment.
 * So a packet's chance is that of one of its segments, which gives each wire
 * packet the same chance, whatever it was batched with.
 *
 * The segments of a packet that GRO chained keep their own IP headers, of which
 * only the first is in reach. That one takes the chances of them all.
 */
#include <linux/bpf.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "raem_maps.h"
#include "raem_packet.h"

#define IPV4_CHECKSUM	10
#define ECN_ECT_1	1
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

/* CE, as it lies in the header's first two bytes. */
static __always_inline __be16 ecn_mask(struct ip_place ip)
{
	return ip.len == IPV4_HEADER ? bpf_htons(ECN_CE) : bpf_htons(ECN_CE << 4);
}

static __always_inline __u32 ecn_field(struct __sk_buff *skb, struct ip_place ip)
{
	return bpf_ntohs(load_be16(skb, ip.offset)) >> (ip.len == IPV4_HEADER ? 0 : 4) & ECN_CE;
}

/*
 * bpf_skb_ecn_set_ce() gives up on a cloned packet, as all are while tcpdump
 * runs. bpf_skb_store_bytes() makes a private copy first.
 */
static __always_inline int set_ce(struct __sk_buff *skb, struct ip_place ip)
{
	__be16 old = load_be16(skb, ip.offset), new = old | ecn_mask(ip);

	if (!(old & ecn_mask(ip)))
		return 0;
	if (ip.len == IPV6_HEADER)
		return !bpf_skb_store_bytes(skb, ip.offset, &new, sizeof(new),
					    BPF_F_RECOMPUTE_CSUM);
	return !bpf_l3_csum_replace(skb, ip.offset + IPV4_CHECKSUM, old, new, sizeof(new)) &&
	       !bpf_skb_store_bytes(skb, ip.offset, &new, sizeof(new), 0);
}

SEC("tc")
int linmimd_raem(struct __sk_buff *skb)
{
	const struct raem_settings *settings;
	const struct raem_params *params;
	__u32 key = 0, ecn, reached, chosen = 0;
	struct raem_shared *shared;
	struct on_wire wire;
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
	wire = measure(skb, ip);
	ecn = ecn_field(skb, ip);
	/* The wire packets that a mark or a drop would fall on. */
	reached = wire.chained && ecn ? 1 : wire.packets;
	now = bpf_ktime_get_ns();

	bpf_spin_lock(&shared->lock);
	raem_arrive(&shared->state, params, now, wire.bytes, 0);
	if (!ip.len)
		shared->stats.unparsed += wire.packets;
	else if (ecn & ECN_ECT_1)
		chosen = raem_charge(&shared->state, params, wire.bytes);
	else
		chosen = raem_choose(&shared->state, params, wire.bytes / reached);
	bpf_spin_unlock(&shared->lock);
	if (!chosen)
		return TC_ACT_UNSPEC;

	chosen = set_ce(skb, ip);
	bpf_spin_lock(&shared->lock);
	if (chosen) {
		shared->stats.marks += reached;
	} else if (params->config.non_ecn == RAEM_SPARE) {
		shared->stats.spared += wire.packets;
	} else {
		shared->stats.drops += wire.packets;
		raem_dropped(&shared->state, wire.bytes);
		bpf_spin_unlock(&shared->lock);
		return TC_ACT_SHOT;
	}
	bpf_spin_unlock(&shared->lock);
	return TC_ACT_UNSPEC;
}

char LICENSE[] SEC("license") = "GPL";
