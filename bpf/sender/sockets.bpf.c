// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The root cgroup's hooks: for the socket options, for a peer's wishes, for the receive window, and for closing.
 *
 * They run for every socket of the host. The one for setting options is not always attached, since
 * its mere presence breaks some calls of other programs. Nothing else may depend on it.
 */
#define SOCKET_IS_HANDLE
#include "window.h"

#define PASS	1
#define REFUSE	0

#define IPPROTO_IPV6		41
#define IPV6_FLOWLABEL_MGR	32

_Static_assert(sizeof(union linmimd_option) < sizeof_field(struct linmimd_request, value),
	       "every option must fit in a request");

/* An option is too large for the stack. The socket's lock guards this. */
struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, union linmimd_option);
} linmimd_options SEC(".maps");

static __always_inline bool is_tcp(const struct bpf_sock *sk)
{
	return sk->protocol == IPPROTO_TCP && sk->type == SOCK_STREAM &&
	       (sk->family == AF_INET || sk->family == AF_INET6);
}

static __always_inline bool is_our_option(int option)
{
	return option >= LINMIMD_VAL && option <= LINMIMD_JOB_ADMIN;
}

static __always_inline bool names_our_option(const struct bpf_sockopt *call)
{
	return call->level == LINMIMD_SOL && is_our_option(call->optname);
}

static __always_inline bool is_request(const struct bpf_sockopt *call)
{
	return (call->optname & ~LINMIMD_REQUEST_HIGH) == LINMIMD_REQUEST && !call->optlen;
}

static __always_inline bool is_unconnected(const struct bpf_sock *sk)
{
	return BIT(sk->state) & (TCPF_CLOSE | TCPF_LISTEN | TCPF_SYN_SENT);
}

/*
 * After us the kernel goes on with its copy of the option, unless the length is 0. That copy will
 * not do if it is only the first page, if the kernel never filled it (a positive result, as of
 * SCTP's peel-off), or if the kernel is to write an answer into it.
 */
static __always_inline int pass_on(struct bpf_sockopt *call)
{
	u64 shown = call->optval_end - call->optval;

	if (call->optlen > 0 &&
	    ((u64)call->optlen > shown || bpf_get_retval() > 0 ||
	     (call->level == IPPROTO_IPV6 && call->optname == IPV6_FLOWLABEL_MGR)))
		call->optlen = 0;
	return PASS;
}

static __always_inline int refuse(int err)
{
	bpf_set_retval(err);
	return REFUSE;
}

static __always_inline bool shows_ours(const struct linmimd_ticket *ticket,
				       const struct linmimd_hold *hold)
{
	return (ticket && ticket->port.started) || (hold && hold->asked == ASKED_OURS);
}

static __always_inline bool is_known_ours(struct bpf_sock *sk)
{
	return shows_ours(find_storage(linmimd_tickets, sk), find_storage(linmimd_holds, sk));
}

/*
 * The hook for getting may not ask a socket for its algorithm. So until it has started, it is taken
 * to have the one that it last asked for or was told of, or else its listener's or the default.
 */
static __always_inline bool seems_ours(struct bpf_sock *sk)
{
	const struct linmimd_ticket *ticket = find_storage(linmimd_tickets, sk);
	const struct linmimd_hold *hold = find_storage(linmimd_holds, sk);

	if (shows_ours(ticket, hold))
		return true;
	if ((hold && hold->asked) || !is_unconnected(sk))
		return false;
	if (ticket)
		return !ticket->port.takes_default;
	return linmimd_is_named(bpf_get_current_task_btf()->nsproxy->net_ns->ipv4.tcp_congestion_control);
}

/* Linux 6.1 will not tell of a socket under kTLS. */
static __always_inline bool uses_linmimd(struct bpf_sock *sk)
{
	char name[16] = {};

	if (bpf_getsockopt(sk, IPPROTO_TCP, TCP_CONGESTION, name, sizeof(name)))
		return seems_ours(sk);
	return !bpf_strncmp(name, sizeof(name), LINMIMD_CC_NAME);
}

static __always_inline bool names_linmimd(const struct bpf_sockopt *call)
{
	static const char ours[] = LINMIMD_CC_NAME;
	const char *name = call->optval;
	u32 i, differs = 0;

	if (name + sizeof(ours) - 1 > (char *)call->optval_end)
		return false;
	for (i = 0; i < sizeof(ours) - 1; i++)
		differs |= name[i] ^ ours[i];
	return !differs && (name + sizeof(ours) > (char *)call->optval_end || !name[i]);
}

static __always_inline void note_name(const struct bpf_sockopt *call, struct bpf_sock *sk)
{
	struct linmimd_hold *hold = need_storage(linmimd_holds, sk);

	if (hold)
		hold->asked = names_linmimd(call) ? ASKED_OURS : ASKED_ANOTHER;
}

/* An algorithm that has not started is not told when the socket leaves it. */
static __always_inline void note_algorithm(struct bpf_sockopt *call, struct bpf_sock *sk)
{
	if (!uses_linmimd(sk))
		linmimd_drop_ticket((void *)sk);
	note_name(call, sk);
}

/* The kernel has just told the caller the socket's algorithm. Only news is noted. */
static __always_inline void overhear_name(const struct bpf_sockopt *call, struct bpf_sock *sk)
{
	bool ours = names_linmimd(call);

	if (ours ? is_known_ours(sk) : !seems_ours(sk))
		return;
	if (!ours)
		linmimd_drop_ticket((void *)sk);
	note_name(call, sk);
}

/* The verifier must see each size as a constant. */
#define COPY_OPTION(call, to, from, part) ({ \
	void *value = (call)->optval; \
	bool fits = value + sizeof_field(union linmimd_option, part) <= (call)->optval_end; \
	if (fits) \
		memcpy(__builtin_assume_aligned(to, 8), __builtin_assume_aligned(from, 8), \
		       sizeof_field(union linmimd_option, part)); \
	barrier(); \
	fits; \
})

#define COPY_ANY_OPTION(call, option, to, from) \
	((option) == LINMIMD_TERMS ? COPY_OPTION(call, to, from, terms) : \
	 (option) == LINMIMD_JOB_ADMIN ? COPY_OPTION(call, to, from, entry) : \
					 COPY_OPTION(call, to, from, number))

/* The option has been copied to arg. */
static __always_inline int set_option(struct bpf_sock *socket, int option,
				      const union linmimd_option *arg)
{
	struct linmimd_hold *hold = need_storage(linmimd_holds, socket);
	struct sock *sk = (void *)socket;
	struct linmimd_ticket *ticket = ticket_of(sk);
	int err;

	if (!hold || !ticket)
		return -ENOBUFS;
	hold->asked = ASKED_OURS;
	if (option == LINMIMD_JOB_ADMIN)
		hold->seek = arg->entry.id;
	err = linmimd_set_option(sk, option, arg);
	if (!err && option != LINMIMD_JOB_ADMIN)
		linmimd_describe_terms(sk, &ticket->port.info);
	return err;
}

static __always_inline int set_plain_option(struct bpf_sockopt *call, struct bpf_sock *sk)
{
	union linmimd_option *arg = need_storage(linmimd_options, sk);
	struct linmimd_ticket *ticket = ticket_of((void *)sk);
	int option = call->optname, err;

	if (!arg || !ticket)
		return -ENOBUFS;
	if (call->optlen != linmimd_option_size(option) || !COPY_ANY_OPTION(call, option, arg, value))
		return -EINVAL;
	err = set_option(sk, option, arg);
	/* Without this, an accepted socket would take the default algorithm. */
	if (!err && option != LINMIMD_JOB_ADMIN && BIT(sk->state) & (TCPF_CLOSE | TCPF_LISTEN))
		move_socket((void *)sk, ticket);
	return err;
}

/* See struct linmimd_request. */
static __always_inline int set_requested_option(struct bpf_sockopt *call, struct bpf_sock *sk)
{
	u64 address = (u64)(call->optname & LINMIMD_REQUEST_HIGH) << 32 | (u32)call->level;
	union linmimd_option *arg = need_storage(linmimd_options, sk);
	struct { u32 option, size; } head;

	if (!arg)
		return -ENOBUFS;
	if (bpf_probe_read_user(&head, sizeof(head), (void *)address) ||
	    bpf_probe_read_user(arg, sizeof(*arg),
				(void *)(address + offsetof(struct linmimd_request, value))))
		return -EFAULT;
	if (!is_our_option(head.option))
		return -ENOPROTOOPT;
	if (head.size != linmimd_option_size(head.option))
		return -EINVAL;
	return set_option(sk, head.option, arg);
}

SEC("cgroup/setsockopt")
int linmimd_setopt(struct bpf_sockopt *call)
{
	struct bpf_sock *sk = call->sk;
	int err;

	if (!sk || !is_tcp(sk))
		return pass_on(call);
	if (call->level == IPPROTO_TCP && call->optname == TCP_CONGESTION)
		note_algorithm(call, sk);
	if (!names_our_option(call) || !uses_linmimd(sk))
		return pass_on(call);
	err = set_plain_option(call, sk);
	if (err)
		return refuse(err);
	/* The kernel is not to see it. */
	call->optlen = -1;
	return PASS;
}

static __always_inline int get_option(struct bpf_sockopt *call, struct bpf_sock *sk)
{
	union linmimd_option *arg = need_storage(linmimd_options, sk);
	const struct linmimd_hold *hold = find_storage(linmimd_holds, sk);
	int option = call->optname, err;

	if (!arg)
		return -ENOBUFS;
	if (call->optlen < linmimd_option_size(option))
		return -EINVAL;
	memset(arg, 0, sizeof(*arg));
	if (hold && option == LINMIMD_JOB_ADMIN)
		arg->entry.id = hold->seek;
	err = linmimd_get_option((void *)sk, option, arg);
	if (err)
		return err;
	if (!COPY_ANY_OPTION(call, option, value, arg))
		return -EINVAL;
	call->optlen = linmimd_option_size(option);
	return 0;
}

/* As the kernel does, it gives as much as there is room for. */
static __always_inline void get_info(struct bpf_sockopt *call, struct bpf_sock *sk)
{
	struct linmimd_ticket *ticket = ticket_of((void *)sk);
	u8 *value = call->optval;
	u32 i;

	if (!ticket)
		return;
	linmimd_describe_terms((void *)sk, &ticket->port.info);
#pragma unroll
	for (i = 0; i < sizeof(ticket->port.info); i++) {
		if (value + i + 1 > (u8 *)call->optval_end)
			break;
		value[i] = ((u8 *)&ticket->port.info)[i];
	}
	call->optlen = i;
}

SEC("cgroup/getsockopt")
int linmimd_getopt(struct bpf_sockopt *call)
{
	struct bpf_sock *sk = call->sk;
	int err;

	if (!sk || !is_tcp(sk))
		return pass_on(call);
	if (call->level == IPPROTO_TCP && !bpf_get_retval()) {
		if (call->optname == TCP_CONGESTION && call->optlen >= sizeof(LINMIMD_CC_NAME))
			overhear_name(call, sk);
		/* Another algorithm's answer stands, and so does its lack of one. */
		if (call->optname == TCP_CC_INFO && !call->optlen && is_known_ours(sk))
			get_info(call, sk);
		return pass_on(call);
	}
	if (!(is_request(call) || names_our_option(call)) || !seems_ours(sk))
		return pass_on(call);
	err = is_request(call) ? set_requested_option(call, sk) : get_option(call, sk);
	if (err)
		return refuse(err);
	bpf_set_retval(0);
	return PASS;
}

/* The stack calls release only for an algorithm that has started. */
SEC("cgroup/sock_release")
int linmimd_close(struct bpf_sock *sk)
{
	const struct linmimd_ticket *ticket = is_tcp(sk) ? find_storage(linmimd_tickets, sk) : NULL;

	if (ticket && !ticket->port.started && ticket->port.job)
		hold_job((void *)sk, 0);
	return PASS;
}

/* See handover.bpf.c. The connection has a copy of its listener's ticket. */
static __always_inline void pass_default_on(struct bpf_sock_ops *ops)
{
	struct sock *sk = full_socket(ops);
	const struct linmimd_ticket *ticket = sk ? find_storage(linmimd_tickets, sk) : NULL;
	char name[] = LINMIMD_CC_NAME;

	if (ticket && ticket->port.takes_default &&
	    linmimd_is_named(sock_net(sk)->ipv4.tcp_congestion_control))
		bpf_setsockopt(ops, IPPROTO_TCP, TCP_CONGESTION, name, sizeof(name));
}

/* The stack shows us only packets that it has accepted, and that have an option unknown to it. */
SEC("sockops")
int linmimd_wishes(struct bpf_sock_ops *ops)
{
	struct job_wish wish = { .kind = WISH_KIND, .length = 4, .exid = htons(WISH_EXID) };
	struct linmimd_ticket *ticket;
	struct bpf_sock *sk;

	if (ops->op == BPF_SOCK_OPS_HDR_OPT_LEN_CB) {
		steer_window(ops);
		return PASS;
	}
	if (ops->op == BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB)
		pass_default_on(ops);
	if (ops->op == BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB || ops->op == BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB)
		watch_window(ops);
	/* A later program that asks for callbacks of its own may clear ours. */
	if (ops->op == BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB ||
	    ops->op == BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB || ops->op == BPF_SOCK_OPS_RTT_CB)
		bpf_sock_ops_cb_flags_set(ops, ops->bpf_sock_ops_cb_flags |
					       BPF_SOCK_OPS_PARSE_UNKNOWN_HDR_OPT_CB_FLAG);
	if (ops->op != BPF_SOCK_OPS_PARSE_HDR_OPT_CB)
		return PASS;
	sk = ops->sk;
	ticket = sk ? find_storage(linmimd_tickets, sk) : NULL;
	if (ticket && ticket->port.started) {
		long length = bpf_load_hdr_opt(ops, &wish, sizeof(wish), 0);

		/* A later release may make it longer. */
		if (length == sizeof(wish) || length == -ENOSPC)
			ticket->port.mail = wish;
	}
	return PASS;
}
