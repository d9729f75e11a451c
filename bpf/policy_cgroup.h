/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reads a socket's owner, and the names of its cgroup and that one's ancestors. It needs BTF. */
#ifndef LINMIMD_POLICY_CGROUP_H
#define LINMIMD_POLICY_CGROUP_H

#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#include "policy_search.h"

/* Only the fields that we read; libbpf finds where the running kernel has them. */
#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)
struct kernfs_node {
	const char *name;
};

struct cgroup_subsys_state {
	struct cgroup *cgroup;
	struct cgroup_subsys_state *parent;
};

struct cgroup {
	struct cgroup_subsys_state self;
	struct kernfs_node *kn;
	int level;
};

struct sock_cgroup_data {
	struct cgroup *cgroup;
};

struct sock {
	struct {
		__u32 val;
	} sk_uid;
	struct sock_cgroup_data sk_cgrp_data;
};
#pragma clang attribute pop

/* Cgroups that lie deeper than this match no rule about cgroups. */
#define DEEPEST_CGROUP	64

/*
 * Hashes a cgroup's name, and returns whether it is that of a slice.
 * Lockdown forbids bpf_probe_read_kernel_str(), but not this way of copying a string.
 */
static __always_inline int read_name(const struct cgroup *cgroup, __u64 *hash)
{
	static const char format[] = "%s", ending[] = ".slice";
	__u64 words[POLICY_NAME_WORDS] = {}, name = (__u64)cgroup->kn->name;
	char suffix[8] = {};
	long size;

	size = bpf_snprintf((char *)words, sizeof(words), format, &name, sizeof(name));
	*hash = policy_hash_name(words);
	if (size <= (long)sizeof(ending))
		return 0;
	name += size - sizeof(ending);
	bpf_snprintf(suffix, sizeof(suffix), format, &name, sizeof(name));
	return !bpf_strncmp(suffix, sizeof(suffix), ending);
}

/* Fills in the hash of the path down to each level, and at [0] that of the systemd unit. */
static __always_inline void hash_cgroups(const struct cgroup *cgroup, __u64 *hashes)
{
	__u64 path = 0;
	int level;

	for (level = DEEPEST_CGROUP; level > POLICY_CGROUP_LEVELS; level--) {
		if (cgroup->level <= POLICY_CGROUP_LEVELS)
			break;
		cgroup = cgroup->self.parent->cgroup;
	}

#pragma unroll
	for (level = POLICY_CGROUP_LEVELS; level > 0; level--) {
		if (cgroup->level != level)
			continue;
		/* The unit is the outermost name that is no slice. Those below are its own affair. */
		if (!read_name(cgroup, &hashes[level]))
			hashes[0] = hashes[level];
		cgroup = cgroup->self.parent->cgroup;
	}
	for (level = 1; level <= POLICY_CGROUP_LEVELS && hashes[level]; level++) {
		path = policy_mix(path, hashes[level]);
		hashes[level] = path;
	}
}

static __always_inline void read_owner(const struct sock *sk, struct search *search)
{
	search->uid = sk->sk_uid.val;
	hash_cgroups(sk->sk_cgrp_data.cgroup, search->cgroups);
}

#endif /* LINMIMD_POLICY_CGROUP_H */
