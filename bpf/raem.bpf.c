// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * RAEM as an egress classifier, for tcx or clsact. Each interface has its own
 * state. Each CPU is a lane of it (raem_lane.h).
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

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct raem_cpu);
} raem_cpu SEC(".maps");

/* The namespace's ifbs, by index. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, RAEM_MOST_IFBS);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, __u32);
	__type(value, __u8);
} raem_ifbs SEC(".maps");

static const __u32 raem_stamp[] SEC(STAMP_SECTION) = { RAEM_VERSION, RAEM_REVISION };
static const volatile struct raem_span raem_span SEC(RAEM_SPAN_SECTION);

/* An ifb gives a packet back to the hook that it took it from, with its own index as the source. */
static __always_inline int has_been_here(const struct __sk_buff *skb,
					 const struct raem_settings *settings)
{
	__u32 source = skb->ingress_ifindex;

	return settings->has_ifbs && source && bpf_map_lookup_elem(&raem_ifbs, &source);
}

static __always_inline const struct raem_params *active_params(const struct raem_settings *settings)
{
	return settings->active ? &settings->slots[1] : &settings->slots[0];
}

/* CE, as it lies in the header's first two bytes. */
static __always_inline __be16 ecn_mask(struct ip_place ip)
{
	return ip.len == IPV4_HEADER ? bpf_htons(ECN_CE) : bpf_htons(ECN_CE << 4);
}

static __always_inline __u32 traffic_class(__be16 first, struct ip_place ip)
{
	return bpf_ntohs(first) >> (ip.len == IPV4_HEADER ? 0 : 4) & 0xff;
}

/*
 * bpf_skb_ecn_set_ce() gives up on a cloned packet, as all are while tcpdump
 * runs. bpf_skb_store_bytes() makes a private copy first.
 */
static __always_inline int set_ce(struct __sk_buff *skb, struct ip_place ip, __be16 old)
{
	__be16 new = old | ecn_mask(ip);

	if (!(old & ecn_mask(ip)))
		return 0;
	if (ip.len == IPV6_HEADER)
		return !bpf_skb_store_bytes(skb, ip.offset, &new, sizeof(new),
					    BPF_F_RECOMPUTE_CSUM);
	return !bpf_l3_csum_replace(skb, ip.offset + IPV4_CHECKSUM, old, new, sizeof(new)) &&
	       !bpf_skb_store_bytes(skb, ip.offset, &new, sizeof(new), 0);
}

/* A global function is verified once, and not once for every path that leads to it. */
__noinline int exchange(__u64 now, __u32 bytes, __u32 dense, __u32 key)
{
	const struct raem_settings *settings = bpf_map_lookup_elem(&raem_settings, &key);
	struct raem_shared *shared = bpf_map_lookup_elem(&raem_shared, &key);
	struct raem_cpu *cpu = bpf_map_lookup_elem(&raem_cpu, &key);
	const struct raem_params *params;

	if (!settings || !shared || !cpu)
		return 0;
	params = active_params(settings);
	bpf_spin_lock(&shared->lock);
	raem_exchange(&cpu->lane, &shared->state, params, now, bytes, dense, 0);
	bpf_spin_unlock(&shared->lock);
	return 0;
}

SEC("tc")
int linmimd_raem(struct __sk_buff *skb)
{
	const struct raem_span span = { raem_span.first, raem_span.count };
	__u32 key = raem_key(span, skb->ifindex), tclass, kind, dense, reached;
	const struct raem_settings *settings = bpf_map_lookup_elem(&raem_settings, &key);
	struct raem_cpu *cpu = bpf_map_lookup_elem(&raem_cpu, &key);
	const struct raem_params *params;
	struct on_wire wire;
	struct ip_place ip;
	__be16 first;
	__u64 now;

	if (!settings || !cpu)
		return TC_ACT_UNSPEC;
	params = active_params(settings);
	if (!params->config.rate || has_been_here(skb, settings))
		return TC_ACT_UNSPEC;

	ip = find_ip(skb, settings->link_header);
	wire = measure(skb, ip);
	first = load_be16(skb, ip.offset);
	tclass = ip.len ? traffic_class(first, ip) : 0;
	kind = raem_kind_of(tclass);
	dense = kind != RAEM_CLASSIC;
	/* The wire packets that a mark or a drop would fall on. */
	reached = wire.chained && tclass & ECN_CE ? 1 : wire.packets;

	now = bpf_ktime_get_ns();
	if (raem_is_due(&cpu->lane, params, now))
		exchange(now, wire.bytes, dense, key);
	else
		raem_count(&cpu->lane, wire.bytes, dense);

	if (!ip.len) {
		cpu->stats.unparsed += wire.packets;
		return TC_ACT_UNSPEC;
	}
	if (dense ? !raem_charge(&cpu->lane, params, now, kind,
				 cpu->lane.marked ? bpf_get_hash_recalc(skb) : 0, wire.bytes) :
		    !raem_choose(&cpu->lane, params, wire.bytes / reached))
		return TC_ACT_UNSPEC;

	if (set_ce(skb, ip, first)) {
		cpu->stats.marks += reached;
	} else if (params->config.non_ecn == RAEM_SPARE) {
		cpu->stats.spared += wire.packets;
	} else {
		cpu->stats.drops += wire.packets;
		cpu->lane.batch.dropped += wire.bytes;
		return TC_ACT_SHOT;
	}
	return TC_ACT_UNSPEC;
}

char LICENSE[] SEC("license") = "GPL";
