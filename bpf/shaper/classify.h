/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which job a packet is of: that of the innermost `run`, or else of the first rule that matches. */
#ifndef LINMIMD_SHAPER_CLASSIFY_H
#define LINMIMD_SHAPER_CLASSIFY_H

#include <linux/bpf.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "../policy_search.h"
#include "../stamp.h"
#include "shaper_maps.h"

#ifdef WITH_CGROUPS
#include "../policy_cgroup.h"

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)
struct css_set {
	struct cgroup *dfl_cgrp;
};

struct task_struct {
	struct css_set *cgroups;
};
#pragma clang attribute pop
#endif

#define PROTOCOL_TCP	6
#define PROTOCOL_UDP	17
#define ETH_P_IP	0x0800
#define IPV6_HEADER	40
#define UDP_HEADER	8
/* With timestamps. It is all that is known of a header that IPsec hides. */
#define TCP_HEADER	32
#define DEEPEST_RUN	32

/* From a cgroup's id to its job. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, SHAPER_MOST_ENTRIES);
	__type(key, __u64);
	__type(value, __u32);
} shaper_runs SEC(".maps");

const volatile __u64 basis SEC(SHAPER_BASIS_MAP) = 0;

struct head {
	__u32 transport;	/* its offset */
	__u32 payload;
};

static __always_inline struct head read_head(struct __sk_buff *skb, int is_tcp)
{
	__u32 header = is_tcp ? TCP_HEADER : UDP_HEADER;
	struct head head = { .transport = IPV6_HEADER };
	__u8 ip[10] = {}, protocol, words;

	bpf_skb_load_bytes(skb, 0, ip, sizeof(ip));
	protocol = ip[6];
	if (ip[0] >> 4 == 4) {
		head.transport = (ip[0] & 0xf) * 4;
		protocol = ip[9];
	}
	if (protocol == PROTOCOL_TCP && !bpf_skb_load_bytes(skb, head.transport + 12, &words, 1))
		header = (words >> 4) * 4;
	head.payload = skb->len > head.transport + header ? skb->len - head.transport - header : 0;
	return head;
}

struct ends {
	__be32 remote[4];
	__be32 local[4];
	__u16 remote_port;
	__u16 local_port;
};

static __always_inline void read_socket_ends(const struct bpf_sock *sk, struct ends *ends)
{
	if (sk->family == FAMILY_IPV4) {
		ends->remote[2] = bpf_htonl(0xffff);
		ends->remote[3] = sk->dst_ip4;
		ends->local[2] = bpf_htonl(0xffff);
		ends->local[3] = sk->src_ip4;
		/* Keeps the compiler from merging two loads, which the verifier would refuse. */
		barrier();
	} else {
#pragma unroll
		for (int i = 0; i < 4; i++) {
			ends->remote[i] = sk->dst_ip6[i];
			ends->local[i] = sk->src_ip6[i];
		}
	}
	ends->remote_port = bpf_ntohs(sk->dst_port);
}

static __always_inline void read_packet_ends(struct __sk_buff *skb, struct head head, enum shaper_way way,
					     struct ends *ends)
{
	__be32 *source = way == SHAPER_OUT ? ends->local : ends->remote;
	__be32 *target = way == SHAPER_OUT ? ends->remote : ends->local;
	__be16 ports[2] = {};

	if (skb->protocol == bpf_htons(ETH_P_IP)) {
		source[2] = bpf_htonl(0xffff);
		target[2] = bpf_htonl(0xffff);
		bpf_skb_load_bytes(skb, 12, &source[3], 4);
		bpf_skb_load_bytes(skb, 16, &target[3], 4);
	} else {
		bpf_skb_load_bytes(skb, 8, source, 16);
		bpf_skb_load_bytes(skb, 24, target, 16);
	}
	bpf_skb_load_bytes(skb, head.transport, ports, sizeof(ports));
	ends->remote_port = bpf_ntohs(ports[way == SHAPER_OUT]);
}

static __always_inline __u64 hash_ends(const struct ends *ends)
{
	__u64 hash = ends->remote_port;

#pragma unroll
	for (int i = 0; i < 4; i++)
		hash = policy_mix(hash, (__u64)ends->remote[i] << 32 | ends->local[i]);
	return hash;
}

static __noinline __u32 job_of_run(struct __sk_buff *skb)
{
	__u32 job = 0;

	for (int level = 1; level <= DEEPEST_RUN; level++) {
		__u64 cgroup = bpf_skb_ancestor_cgroup_id(skb, level);
		const __u32 *found = bpf_map_lookup_elem(&shaper_runs, &cgroup);

		if (!cgroup)
			break;
		if (found)
			job = *found;
	}
	return job;
}

/* A rule that does not select leaves the choice to the socket, and so confines none. */
static __always_inline __u32 job_of_rule(struct __sk_buff *skb, struct bpf_sock *sk, const struct ends *ends)
{
	struct search search = { .remote_port = ends->remote_port, .local_port = sk->src_port };

	__builtin_memcpy(search.address, ends->remote, sizeof(search.address));
	__builtin_memcpy(search.source, ends->local, sizeof(search.source));
#ifdef WITH_CGROUPS
	const struct sock *tcp = (void *)bpf_skc_to_tcp_sock(sk);

	/* BPF is not shown the cgroup of a UDP socket, but a datagram leaves in its sender's name. */
	if (tcp) {
		read_owner(tcp, &search);
	} else {
		search.uid = bpf_get_socket_uid(skb);
		hash_cgroups(bpf_get_current_task_btf()->cgroups->dfl_cgrp, search.cgroups);
	}
#else
	(void)skb;
#endif
	find_rule(&search);
	return search.select ? search.job : 0;
}

/* A socket that is not connected receives for the job that it last sent for. */
static __always_inline __u32 job_of(struct __sk_buff *skb, struct bpf_sock *sk, struct shaper_socket *socket,
				    struct head head, enum shaper_way way)
{
	int is_tcp = sk->protocol == PROTOCOL_TCP;
	struct ends ends = {};
	__u64 peer;

	if (!is_tcp && way == SHAPER_IN)
		return socket->basis ? socket->job : job_of_run(skb);
	if (is_tcp && socket->basis == basis)
		return socket->job;
	if (sk->dst_port)
		read_socket_ends(sk, &ends);
	else
		read_packet_ends(skb, head, way, &ends);
	peer = hash_ends(&ends);
	if (socket->basis != basis || socket->peer != peer) {
		socket->job = job_of_run(skb) ?: job_of_rule(skb, sk, &ends);
		socket->basis = basis;
		socket->peer = peer;
	}
	return socket->job;
}

#endif /* LINMIMD_SHAPER_CLASSIFY_H */
