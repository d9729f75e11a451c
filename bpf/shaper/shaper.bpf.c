// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Holds a job to its cap where the sender cannot: for UDP, for a connection's first packets, which
 * Linux does not pace, and for a download whose least window is too fast.
 *
 * Each direction has a clock, which each byte moves on by its time at the cap. While a clock is ahead
 * of the present, the job is in debt. Then TCP's packets are stamped to leave when that is paid: data
 * for what was sent, and ACKs and requests for what was received. A stamped packet waits in its
 * namespace's delay line, which is an ifb with fq. A datagram is dropped instead.
 *
 * TCP pays a little less than the full price. So flows that the sender holds to the cap never wait.
 */
#include "classify.h"

#define DROP		0
#define PASS		1
/* On the way out. The socket is told, and a program that sends a datagram sees no error. */
#define CONGESTED	2

#define LOOPBACK	1
#define TYPE_STREAM	1
#define TYPE_DGRAM	2
#define TCP_DISCOUNT	32

#define MS		1000000ULL
/* A job that was idle may send this much at once. */
#define BURST_NS	(50 * MS)
/* Packets keep to the delay line for this long after the last one was due, or they could overtake it. */
#define LATE_NS		(2 * MS)
/* A connection with more than this in a debt as long as that heeds no delay, and so has another algorithm. */
#define DEAF_BYTES	65536
#define DEAF_NS		(100 * MS)
/* Beyond this debt, not even a new socket may send a datagram. */
#define DATAGRAM_NS	(200 * MS)
/* Marks a packet that has gone to the delay line. */
#define DIVERTED	0x4c4d

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, SHAPER_MOST_ENTRIES);
	__type(key, __u32);
	__type(value, struct shaper_cap);
} shaper_caps SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct shaper_socket);
} shaper_sockets SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, SHAPER_MOST_ENTRIES);
	__type(key, __u64);
	__type(value, __u32);	/* enum shaper_line */
} shaper_lines SEC(".maps");

/* Wakes the agent when a line is wanted. */
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 65536);
} shaper_bell SEC(".maps");

static __always_inline __u64 later(__u64 a, __u64 b)
{
	return a > b ? a : b;
}

/* Asks for one, if nobody has. */
static __always_inline int has_line(__u64 netns)
{
	const __u32 *line = bpf_map_lookup_elem(&shaper_lines, &netns), wanted = SHAPER_LINE_WANTED;

	if (!line && !bpf_map_update_elem(&shaper_lines, &netns, &wanted, BPF_NOEXIST))
		bpf_ringbuf_output(&shaper_bell, &netns, sizeof(netns), 0);
	return line && *line == SHAPER_LINE_READY;
}

/* Returns when the debt before these bytes is paid. CPUs race only to forget a credit. */
static __always_inline __u64 charge(struct shaper_cap *cap, struct shaper_socket *socket, enum shaper_way way,
				    __u64 bytes, __u64 discount, __u64 now_ns)
{
	__u64 cost_ns = (bytes - discount) * 1000 * MS / cap->rate, due_ns;

	__sync_fetch_and_add(&cap->bytes[way], bytes);
	if (cap->due_ns[way] + BURST_NS < now_ns)
		cap->due_ns[way] = now_ns - BURST_NS;
	due_ns = __sync_fetch_and_add(&cap->due_ns[way], cost_ns);
	if (socket->turns[way].end_ns <= now_ns) {
		socket->turns[way].end_ns = due_ns + cost_ns;
		socket->turns[way].bytes = 0;
	}
	socket->turns[way].bytes += bytes;
	return due_ns;
}

/* Each socket may have one datagram in the debt, or as much as a TCP connection has. */
static __always_inline int admit_datagram(struct shaper_cap *cap, struct shaper_socket *socket,
					  enum shaper_way way, __u32 bytes, __u64 now_ns)
{
	int has_had_turn = socket->turns[way].end_ns > now_ns &&
			   socket->turns[way].bytes + bytes > cap->turn_bytes[way];

	if (cap->due_ns[way] > now_ns + (has_had_turn ? 0 : DATAGRAM_NS))
		return way == SHAPER_OUT ? CONGESTED : DROP;
	charge(cap, socket, way, bytes, 0, now_ns);
	return PASS;
}

static __always_inline int admit_segment(struct shaper_cap *cap, struct shaper_socket *socket,
					 enum shaper_way way, __u32 bytes, __u64 now_ns)
{
	/* With no line the debt would never be paid. */
	__u64 most_ns = now_ns + (has_line(socket->netns) ? SHAPER_HORIZON_NS : BURST_NS), due_ns;
	int is_deaf = cap->due_ns[way] > now_ns + DEAF_NS && socket->turns[way].end_ns > now_ns &&
		      socket->turns[way].bytes > DEAF_BYTES;

	if (!bytes)
		return PASS;
	if (is_deaf && way == SHAPER_IN)
		return DROP;
	if (cap->due_ns[way] > most_ns)
		cap->due_ns[way] = most_ns;
	due_ns = charge(cap, socket, way, bytes, bytes / TCP_DISCOUNT, now_ns);
	cap->turn_bytes[way] = socket->turns[way].bytes;
	socket->not_before_ns = later(socket->not_before_ns, due_ns);
	return is_deaf ? PASS | CONGESTED : PASS;
}

static __always_inline void hold(struct __sk_buff *skb, struct shaper_socket *socket, __u64 now_ns)
{
	if (socket->not_before_ns + LATE_NS <= now_ns)
		return;
	socket->stamp_ns = later(later(socket->not_before_ns, socket->stamp_ns), skb->tstamp);
	skb->tstamp = socket->stamp_ns;
}

static __always_inline int shape(struct __sk_buff *skb, enum shaper_way way)
{
	struct bpf_sock *sk = skb->sk;
	struct shaper_socket *socket;
	struct shaper_cap *cap;
	int is_tcp, verdict;
	struct head head;
	__u64 now_ns;
	__u32 job;

	if (!sk || (way == SHAPER_OUT ? skb->ifindex : skb->ingress_ifindex) == LOOPBACK)
		return PASS;
	sk = bpf_sk_fullsock(sk);
	if (!sk || sk->state == BPF_TCP_LISTEN)
		return PASS;
	/* A raw socket may have either protocol's number. */
	is_tcp = sk->type == TYPE_STREAM && sk->protocol == PROTOCOL_TCP;
	if (!is_tcp && (sk->type != TYPE_DGRAM || sk->protocol != PROTOCOL_UDP))
		return PASS;
	socket = bpf_sk_storage_get(&shaper_sockets, sk, NULL, BPF_SK_STORAGE_GET_F_CREATE);
	if (!socket || socket->is_exempt)
		return PASS;
	head = read_head(skb, is_tcp);
	job = job_of(skb, sk, socket, head, way);
	cap = job ? bpf_map_lookup_elem(&shaper_caps, &job) : NULL;
	if (!cap)
		return PASS;
	now_ns = bpf_ktime_get_ns();
	if (!is_tcp)
		return admit_datagram(cap, socket, way, head.payload, now_ns);
	verdict = admit_segment(cap, socket, way, head.payload, now_ns);
	if (way == SHAPER_IN)
		return verdict;
	/*
	 * The last connection's ACK kept nobody waiting, so a handshake does. That also shows both ends how
	 * long a round trip now takes, or they would send again what is only being held.
	 */
	if (!socket->turns[SHAPER_OUT].end_ns && !socket->turns[SHAPER_IN].end_ns)
		socket->not_before_ns = later(socket->not_before_ns,
					      later(cap->due_ns[SHAPER_OUT], cap->due_ns[SHAPER_IN]));
	hold(skb, socket, now_ns);
	return verdict;
}

SEC("cgroup_skb/egress")
int linmimd_cap_out(struct __sk_buff *skb)
{
	return shape(skb, SHAPER_OUT);
}

SEC("cgroup_skb/ingress")
int linmimd_cap_in(struct __sk_buff *skb)
{
	return shape(skb, SHAPER_IN);
}

/* The other programs cannot tell a socket's namespace. */
SEC("sockops")
int linmimd_cap_ns(struct bpf_sock_ops *ops)
{
	struct bpf_sock *sk = ops->sk;
	struct shaper_socket *socket;

	if (!sk || (ops->op != BPF_SOCK_OPS_TCP_CONNECT_CB && ops->op != BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB))
		return PASS;
	socket = bpf_sk_storage_get(&shaper_sockets, sk, NULL, BPF_SK_STORAGE_GET_F_CREATE);
	if (socket) {
		socket->netns = bpf_get_netns_cookie(ops);
		socket->basis = 0;
	}
	return PASS;
}

/*
 * A classifier whose action sends a packet to the delay line. One that comes back is to skip the next
 * action that it meets. That must be this one, and not the filters of whoever receives it.
 */
SEC("tc")
int linmimd_divert(struct __sk_buff *skb)
{
	const struct shaper_socket *socket;
	struct bpf_sock *sk = skb->sk;

	if (skb->tc_index == DIVERTED) {
		skb->tc_index = 0;
		return -1;
	}
	if (!sk || skb->ingress_ifindex)
		return 0;
	socket = bpf_sk_storage_get(&shaper_sockets, sk, NULL, 0);
	if (!socket || !socket->stamp_ns || socket->stamp_ns != skb->tstamp)
		return 0;
	skb->tc_index = DIVERTED;
	return -1;
}

char LICENSE[] SEC("license") = "GPL";
