// SPDX-License-Identifier: GPL-2.0-or-later
/* Does for the connections that a namespace already has what the policy does for a new one. */
#include <linux/bpf.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "policy_cgroup.h"
#include "policy_search.h"

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)
struct in6_addr {
	union {
		__be32 u6_addr32[4];
	} in6_u;
};

struct sock_common {
	__be32 skc_daddr;
	__be32 skc_rcv_saddr;
	__be16 skc_dport;
	__u16 skc_num;
	__u16 skc_family;
	struct in6_addr skc_v6_daddr;
	struct in6_addr skc_v6_rcv_saddr;
};

struct bpf_iter__tcp {
	struct sock_common *sk_common;
};
#pragma clang attribute pop

static __always_inline void read_ipv6(__be32 *to, const struct in6_addr *from)
{
	to[0] = from->in6_u.u6_addr32[0];
	to[1] = from->in6_u.u6_addr32[1];
	to[2] = from->in6_u.u6_addr32[2];
	to[3] = from->in6_u.u6_addr32[3];
}

SEC("iter/tcp")
int linmimd_sweep(struct bpf_iter__tcp *iterator)
{
	struct sock_common *common = iterator->sk_common;
	struct sock *sk = common ? (void *)bpf_skc_to_tcp_sock(common) : NULL;
	char name[] = LINMIMD_CC_NAME;
	struct search search = {};

	if (!sk || !common->skc_dport)
		return 0;
	if (common->skc_family == FAMILY_IPV4) {
		search.address[2] = bpf_htonl(0xffff);
		search.address[3] = common->skc_daddr;
		search.source[2] = bpf_htonl(0xffff);
		search.source[3] = common->skc_rcv_saddr;
	} else {
		read_ipv6(search.address, &common->skc_v6_daddr);
		read_ipv6(search.source, &common->skc_v6_rcv_saddr);
	}
	search.remote_port = bpf_ntohs(common->skc_dport);
	search.local_port = common->skc_num;
	read_owner(sk, &search);
	find_rule(&search);
	leave_answer(sk, &search);
	if (search.select)
		bpf_setsockopt(sk, SOL_TCP, TCP_CONGESTION, name, sizeof(name));
	return 0;
}

char LICENSE[] SEC("license") = "GPL";
