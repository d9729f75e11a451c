// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Chooses linmimd, a value and a job for TCP connections, by a list of rules.
 *
 * `linmimd policy` attaches it to the root cgroup. `linmimd run` attaches it,
 * with one rule that matches everything, to a cgroup of the command's own. The
 * innermost cgroup's program runs first, and the first answer stands.
 *
 * It is built twice, since only rules about cgroups need the kernel's BTF.
 */
#include <linmimd/policy_hook.h>
#include <linmimd/sockopt.h>
#include <linux/bpf.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "policy_maps.h"

#ifdef WITH_CGROUPS
#include "policy_cgroup.h"
#endif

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

/* The cookies of inbound handshakes for which the kernel has settled ECN. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 4096);
	__type(key, __u64);
	__type(value, __u8);
} policy_settled SEC(".maps");

static const __u32 policy_version SEC(STAMP_SECTION) = POLICY_VERSION;

struct search {
	__u64 cgroups[POLICY_CGROUP_LEVELS + 1];
	__be32 address[4];
	__u16 remote_port;
	__u16 local_port;
	__u32 any_cgroup;

	/* From the rule that matched. */
	__u32 val;
	__u32 select;
	__u32 job;
};

static __always_inline int within(struct policy_ports ports, __u16 port)
{
	return port >= ports.least && port <= ports.most;
}

/*
 * Returns 1 to end the search. bpf_loop() would need the JIT. Instead these two are global, so that
 * each is verified once, and the verifier follows two loops of 64 turns.
 */
__noinline int try_rule(__u32 index, struct search *search)
{
	const struct policy_rule *rule = bpf_map_lookup_elem(&policy_rules, &index);
	__u64 level;
	int i;

	if (!search || !rule || !rule->val)
		return 1;
	level = rule->cgroup_level;
	if (level > POLICY_CGROUP_LEVELS || !within(rule->remote, search->remote_port) ||
	    !within(rule->local, search->local_port))
		return 0;
	/*
	 * With the cgroup unknown, the question is whether any rule may select.
	 * One that may not apply must not hide those after it.
	 */
	if (rule->cgroup_hash &&
	    (search->any_cgroup ? !rule->select : rule->cgroup_hash != search->cgroups[level]))
		return 0;
	for (i = 0; i < 4; i++)
		if ((search->address[i] & rule->mask[i]) != rule->address[i])
			return 0;

	search->val = rule->val;
	search->select = rule->select;
	search->job = rule->job;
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

static __always_inline void describe(struct bpf_sock_ops *ops, struct search *search)
{
	if (ops->family == FAMILY_IPV4) {
		search->address[2] = bpf_htonl(0xffff);
		search->address[3] = ops->remote_ip4;
		/* Keeps the compiler from merging two loads, which the verifier would refuse. */
		barrier();
	} else {
		search->address[0] = ops->remote_ip6[0];
		search->address[1] = ops->remote_ip6[1];
		search->address[2] = ops->remote_ip6[2];
		search->address[3] = ops->remote_ip6[3];
	}
	search->remote_port = bpf_ntohl(ops->remote_port);
	search->local_port = ops->local_port;
	/* A connection that is still in its handshake does not show its cgroup. */
	search->any_cgroup = !ops->is_fullsock;
#ifdef WITH_CGROUPS
	read_cgroups(ops, search->cgroups);
#endif
}

/*
 * The kernel asks NEEDS_ECN of an inbound handshake to settle ECN, and again for
 * each SYN-ACK. A yes to the latter sends it ECN-capable, even to a peer without
 * ECN, and some paths drop that. Only RWND_INIT, which comes between, tells them apart.
 */
static __always_inline int settles_ecn(struct bpf_sock_ops *ops)
{
	__u32 op = ops->op;
	__u8 yes = 1;
	__u64 cookie;

	if (ops->is_fullsock || (op != BPF_SOCK_OPS_NEEDS_ECN && op != BPF_SOCK_OPS_RWND_INIT))
		return 0;
	cookie = bpf_get_socket_cookie(ops);
	if (op == BPF_SOCK_OPS_NEEDS_ECN)
		return !bpf_map_lookup_elem(&policy_settled, &cookie);
	bpf_map_update_elem(&policy_settled, &cookie, &yes, BPF_ANY);
	return 0;
}

/*
 * The kernel asks this after it has read the route, and before the SYN. Any sooner, and a route's
 * congctl would take the socket back, and its algorithm would never be started.
 */
static __always_inline int is_connecting(const struct bpf_sock_ops *ops)
{
	return ops->op == BPF_SOCK_OPS_RWND_INIT && ops->is_fullsock;
}

SEC("sockops")
int linmimd_policy(struct bpf_sock_ops *ops)
{
	char name[] = LINMIMD_CC_NAME;
	struct search search = {};
	__u32 op = ops->op, first;

	if (!is_connecting(ops) && op != BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB &&
	    op != LINMIMD_SOCK_OPS_VAL && op != LINMIMD_SOCK_OPS_JOB && !settles_ecn(ops))
		return 1;

	describe(ops, &search);
	for (first = 0; first < POLICY_MOST_RULES; first += RULES_IN_TURN)
		if (try_rules(first, &search))
			break;

	if (op == LINMIMD_SOCK_OPS_VAL) {
		if (search.val && !LINMIMD_IS_REPLY(ops->reply))
			ops->reply = LINMIMD_REPLY_TAG | search.val;
	} else if (op == LINMIMD_SOCK_OPS_JOB) {
		if (search.val && search.val == ops->args[1] && !LINMIMD_IS_REPLY(ops->reply))
			ops->reply = LINMIMD_REPLY_TAG | search.job;
	} else if (search.select && op == BPF_SOCK_OPS_NEEDS_ECN) {
		/* Another algorithm's listener declines with tcp_ecn=0, or if the SYN is ECT. */
		ops->reply = 1;
	} else if (search.select) {
		bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, name, sizeof(name));
	}
	return 1;
}

char LICENSE[] SEC("license") = "GPL";
