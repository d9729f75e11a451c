// SPDX-License-Identifier: GPL-2.0-or-later
/* Leaves a new policy's answers with the connections that a namespace already has. */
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
	__be16 skc_dport;
	__u16 skc_num;
	__u16 skc_family;
	struct in6_addr skc_v6_daddr;
};

struct bpf_iter__tcp {
	struct sock_common *sk_common;
};
#pragma clang attribute pop

SEC("iter/tcp")
int linmimd_sweep(struct bpf_iter__tcp *iterator)
{
	struct sock_common *common = iterator->sk_common;
	struct sock *sk = common ? (void *)bpf_skc_to_tcp_sock(common) : NULL;
	struct search search = {};

	if (!sk || !common->skc_dport)
		return 0;
	if (common->skc_family == FAMILY_IPV4) {
		search.address[2] = bpf_htonl(0xffff);
		search.address[3] = common->skc_daddr;
	} else {
		search.address[0] = common->skc_v6_daddr.in6_u.u6_addr32[0];
		search.address[1] = common->skc_v6_daddr.in6_u.u6_addr32[1];
		search.address[2] = common->skc_v6_daddr.in6_u.u6_addr32[2];
		search.address[3] = common->skc_v6_daddr.in6_u.u6_addr32[3];
	}
	search.remote_port = bpf_ntohs(common->skc_dport);
	search.local_port = common->skc_num;
	read_cgroups(sk, search.cgroups);
	find_rule(&search);
	leave_answer(sk, &search);
	return 0;
}

char LICENSE[] SEC("license") = "GPL";
