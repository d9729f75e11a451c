/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finding the first rule that matches a connection. */
#ifndef LINMIMD_POLICY_SEARCH_H
#define LINMIMD_POLICY_SEARCH_H

#include <linmimd/policy_hook.h>

#include "policy_answers.h"
#include "policy_maps.h"

#define FAMILY_IPV4	2
#define SOL_TCP		6
#define TCP_CONGESTION	13
#define RULES_IN_TURN	64

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct policy_rule);
} policy_rules SEC(".maps");

struct search {
	__u64 cgroups[POLICY_CGROUP_LEVELS + 1];
	__be32 address[4];	/* the peer's */
	__be32 source[4];
	__u16 remote_port;
	__u16 local_port;
	__u32 uid;		/* of the socket's owner, as the host numbers users */
	__u32 any_cgroup;	/* neither that nor the cgroups are known */

	/* From the rule that matched. If only resting rules did, val is LINMIMD_REPLY_DEFAULT. */
	__u32 val;
	__u32 select;
	__u32 job;
	__u32 rank;
	__u64 max;
};

static __always_inline int within(struct policy_ports ports, __u16 port)
{
	return port >= ports.least && port <= ports.most;
}

static __always_inline int in_prefix(const struct policy_prefix *prefix, const __be32 *address)
{
	__be32 differs = 0;
	int i;

	for (i = 0; i < 4; i++)
		differs |= (address[i] & prefix->mask[i]) ^ prefix->address[i];
	return !differs;
}

/*
 * Returns 1 to end the search. bpf_loop() would need the JIT. Instead these two are global, so that
 * each is verified once, and the verifier follows two loops of 64 turns.
 */
__noinline int try_rule(__u32 index, struct search *search)
{
	const struct policy_rule *rule = bpf_map_lookup_elem(&policy_rules, &index);
	__u64 level;

	if (!search || !rule || !rule->val)
		return 1;
	level = rule->cgroup_level;
	if (level > POLICY_CGROUP_LEVELS || !within(rule->remote, search->remote_port) ||
	    !within(rule->local, search->local_port))
		return 0;
	if (search->any_cgroup) {
		/*
		 * The question is then whether any rule may select.
		 * One that may not apply must not hide those after it.
		 */
		if (rule->is_resting || ((rule->cgroup_hash || rule->user[0]) && !rule->select))
			return 0;
	} else if ((rule->cgroup_hash && rule->cgroup_hash != search->cgroups[level]) ||
		   (rule->user[0] && rule->uid != search->uid)) {
		return 0;
	}
	if (!in_prefix(&rule->destination, search->address) ||
	    !in_prefix(&rule->source, search->source))
		return 0;
	/* Its value must not outlast its hours. */
	if (rule->is_resting) {
		search->val = LINMIMD_REPLY_DEFAULT;
		return 0;
	}

	search->val = rule->val;
	search->select = rule->select;
	search->job = rule->job;
	search->rank = rule->rank;
	search->max = rule->terms.max;
	return 1;
}

__noinline int try_rules(__u32 first, struct search *search)
{
	__u32 i;

	for (i = 0; i < RULES_IN_TURN; i++)
		if (try_rule(first + i, search))
			return 1;
	return 0;
}

static __always_inline void find_rule(struct search *search)
{
	__u32 first;

	for (first = 0; first < POLICY_MOST_RULES; first += RULES_IN_TURN)
		if (try_rules(first, search))
			break;
}

/* The innermost cgroup's program runs first, so a command's answer stands. */
static __always_inline void leave_answer(void *sk, const struct search *search)
{
	struct policy_answer *answer = bpf_sk_storage_get(&policy_answers, sk, NULL,
							  search->rank ? BPF_SK_STORAGE_GET_F_CREATE : 0);

	if (answer && answer->rank != POLICY_OF_COMMAND)
		*answer = (struct policy_answer){ search->val, search->job, search->rank };
}

#endif /* LINMIMD_POLICY_SEARCH_H */
