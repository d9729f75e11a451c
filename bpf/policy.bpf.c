// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Chooses linmimd, a value and a job for TCP connections, by a list of rules.
 *
 * `linmimd policy` attaches it to the root cgroup. `linmimd run` attaches it,
 * with one rule that matches everything, to a cgroup of the command's own. The
 * innermost cgroup's program runs first, and the first answer stands.
 *
 * It is built twice, since only rules about cgroups and users need the kernel's BTF.
 */
#include <linmimd/policy_hook.h>
#include <linmimd/sockopt.h>
#include <linux/bpf.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "policy_search.h"

#ifdef WITH_CGROUPS
#include "policy_cgroup.h"
#endif

#define TCP_WINDOW_CLAMP	10
/* Bytes a second: a packet in 10 ms. */
#define PACKET_RATE		150000ULL

/* The cookies of inbound handshakes for which the kernel has settled ECN. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 4096);
	__type(key, __u64);
	__type(value, __u8);
} policy_settled SEC(".maps");

static const __u32 policy_version SEC(STAMP_SECTION) = POLICY_VERSION;

static __always_inline void describe(struct bpf_sock_ops *ops, struct search *search)
{
	if (ops->family == FAMILY_IPV4) {
		search->address[2] = bpf_htonl(0xffff);
		search->address[3] = ops->remote_ip4;
		search->source[2] = bpf_htonl(0xffff);
		search->source[3] = ops->local_ip4;
		/* Keeps the compiler from merging two loads, which the verifier would refuse. */
		barrier();
	} else {
		search->address[0] = ops->remote_ip6[0];
		search->address[1] = ops->remote_ip6[1];
		search->address[2] = ops->remote_ip6[2];
		search->address[3] = ops->remote_ip6[3];
		search->source[0] = ops->local_ip6[0];
		search->source[1] = ops->local_ip6[1];
		search->source[2] = ops->local_ip6[2];
		search->source[3] = ops->local_ip6[3];
	}
	search->remote_port = bpf_ntohl(ops->remote_port);
	search->local_port = ops->local_port;
	/* A connection that is still in its handshake shows neither its cgroup nor its owner. */
	search->any_cgroup = !ops->is_fullsock;
#ifdef WITH_CGROUPS
	struct bpf_sock *socket = ops->sk;
	struct sock *sk = socket ? (void *)bpf_skc_to_tcp_sock(socket) : NULL;

	if (sk)
		read_owner(sk, search);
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

static __always_inline void reply(struct bpf_sock_ops *ops, __u32 answer)
{
	if (!LINMIMD_IS_REPLY(ops->reply))
		ops->reply = answer;
	if (ops->args[1] == LINMIMD_REPLY_IN_HASH && !LINMIMD_IS_REPLY(ops->sk_txhash))
		ops->sk_txhash = answer;
}

/*
 * The receive window may have to steer this connection's peer. So its scale is at most 11, as RFC 9840
 * has it, and under a cap the peer's first flight is no more than that allows.
 */
static __always_inline void prepare_window(struct bpf_sock_ops *ops, const struct search *search)
{
	int clamp = 0, finest = (1 << 27) - 1;

	if (search->val >= LINMIMD_VAL_ONE && !search->max)
		return;
	if (!bpf_getsockopt(ops, SOL_TCP, TCP_WINDOW_CLAMP, &clamp, sizeof(clamp)) && (!clamp || clamp > finest))
		bpf_setsockopt(ops, SOL_TCP, TCP_WINDOW_CLAMP, &finest, sizeof(finest));
	if (search->max && search->max < 64 * PACKET_RATE)
		ops->reply = 1 + search->max / PACKET_RATE;
}

SEC("sockops")
int linmimd_policy(struct bpf_sock_ops *ops)
{
	char name[] = LINMIMD_CC_NAME;
	struct search search = {};
	struct bpf_sock *sk;
	__u32 op = ops->op;

	if (!is_connecting(ops) && op != BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB &&
	    op != LINMIMD_SOCK_OPS_VAL && op != LINMIMD_SOCK_OPS_JOB && !settles_ecn(ops))
		return 1;

	describe(ops, &search);
	find_rule(&search);
	sk = ops->sk;
	if (sk && (is_connecting(ops) || op == BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB))
		leave_answer(sk, &search);

	if (op == LINMIMD_SOCK_OPS_VAL || op == LINMIMD_SOCK_OPS_JOB) {
		if (search.val)
			reply(ops, LINMIMD_REPLY_TAG | (op == LINMIMD_SOCK_OPS_VAL ? search.val : search.job));
	} else if (search.select && op == BPF_SOCK_OPS_NEEDS_ECN) {
		/* Another algorithm's listener declines with tcp_ecn=0, or if the SYN is ECT. */
		ops->reply = 1;
	} else if (search.select) {
		bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, name, sizeof(name));
		if (is_connecting(ops))
			prepare_window(ops, &search);
	}
	return 1;
}

char LICENSE[] SEC("license") = "GPL";
