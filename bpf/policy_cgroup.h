/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reads the names of a socket's cgroup and its ancestors. It needs the kernel's BTF. */
#ifndef LINMIMD_POLICY_CGROUP_H
#define LINMIMD_POLICY_CGROUP_H

#include <linux/bpf.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#include "policy_maps.h"

/* Only the fields that we read; libbpf finds where the running kernel has them. */
#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)
struct kernfs_node {
	const char *name;
};

struct cgroup {
	struct kernfs_node *kn;
	int level;
	struct cgroup *ancestors[];
};

struct sock_cgroup_data {
	struct cgroup *cgroup;
};

struct sock {
	struct sock_cgroup_data sk_cgrp_data;
};
#pragma clang attribute pop

/* Fills in the hash of the path down to each level, and at [0] that of the systemd unit. */
static __always_inline void read_cgroups(struct bpf_sock_ops *ops, __u64 *hashes)
{
	struct bpf_sock *socket = ops->sk;
	struct cgroup *leaf, **ancestors;
	__u64 path = 0;
	struct sock *sk;
	int level, depth;

	sk = socket ? (struct sock *)bpf_skc_to_tcp_sock(socket) : NULL;
	if (!sk)
		return;
	leaf = BPF_CORE_READ(sk, sk_cgrp_data.cgroup);
	depth = BPF_CORE_READ(leaf, level);
	ancestors = &leaf->ancestors[0];

	for (level = 1; level <= POLICY_CGROUP_LEVELS && level <= depth; level++) {
		__u64 words[POLICY_NAME_WORDS] = {}, hash;
		struct cgroup *cgroup = NULL;
		char suffix[8] = {};
		const char *name;
		long size;

		bpf_probe_read_kernel(&cgroup, sizeof(void *), ancestors + level);
		name = BPF_CORE_READ(cgroup, kn, name);
		size = bpf_probe_read_kernel_str(words, sizeof(words), name);
		hash = policy_hash_name(words);
		path = policy_mix(path, hash);
		hashes[level] = path;

		/* The unit is the first name that is no slice. Those below it are its own affair. */
		if (size > (long)sizeof(".slice"))
			bpf_probe_read_kernel(suffix, sizeof(".slice"), name + size - sizeof(".slice"));
		if (!hashes[0] && bpf_strncmp(suffix, sizeof(suffix), ".slice"))
			hashes[0] = hash;
	}
}

#endif /* LINMIMD_POLICY_CGROUP_H */
