/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Tickets. Every socket of ours has one, in socket storage, which all the programs can reach. The
 * stack copies a listener's to each new connection with no callback. So the use of a job is recorded
 * apart, in a hold, which is not copied.
 *
 * The hooks of the socket options are shown no struct sock. There `sk` is only a handle.
 */
#ifndef LINMIMD_SENDER_TICKETS_H
#define LINMIMD_SENDER_TICKETS_H

#include "../policy_answers.h"
#include "job_table.h"

enum asked_algorithm { ASKED_NONE, ASKED_OURS, ASKED_ANOTHER };

struct linmimd_hold {
	u32 job;
	u32 seek;		/* LINMIMD_JOB_SEEK's */
	u32 asked;		/* enum asked_algorithm, by TCP_CONGESTION */
};

struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC | BPF_F_CLONE);
	__type(key, int);
	__type(value, struct linmimd_ticket);
} linmimd_tickets SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct linmimd_hold);
} linmimd_holds SEC(".maps");

#define find_storage(map, sk)	bpf_sk_storage_get(&(map), (void *)(sk), NULL, 0)
#define need_storage(map, sk) \
	bpf_sk_storage_get(&(map), (void *)(sk), NULL, BPF_SK_STORAGE_GET_F_CREATE)

/* Neither answer changes while a program runs. The compiler is told so, and asks once. */
static __noinline __attribute_const__ struct linmimd_ticket *ticket_of(const struct sock *sk)
{
	return need_storage(linmimd_tickets, sk);
}

static __noinline __attribute_const__ struct linmimd_job *held_job(u32 id)
{
	return bpf_map_lookup_elem(&linmimd_jobs, &id);
}

struct linmimd_ticket *linmimd_ticket(const struct sock *sk)
{
	return ticket_of(sk);
}

struct linmimd_ticket *linmimd_need_ticket(struct sock *sk)
{
	return ticket_of(sk);
}

struct linmimd_job *linmimd_job(const struct linmimd_ticket *ticket)
{
	return ticket->port.job ? held_job(ticket->port.job) : NULL;
}

/* Takes over a use of that job, and gives up the last one. Returns whether it could. */
static __noinline bool hold_job(const struct sock *sk, u32 id)
{
	struct linmimd_hold *hold = id ? need_storage(linmimd_holds, sk) :
					 find_storage(linmimd_holds, sk);
	u32 old = hold ? __sync_lock_test_and_set(&hold->job, id) : id;

	if (old)
		linmimd_put_job(bpf_map_lookup_elem(&linmimd_jobs, &old));
	return hold || !id;
}

void linmimd_join(struct sock *sk, struct linmimd_ticket *ticket, struct linmimd_job *job)
{
	u32 id = job ? job->id : 0;
#ifdef SOCKET_IS_HANDLE
	const struct bpf_tcp_sock *tp = bpf_tcp_sock((void *)sk);
#else
	const struct tcp_sock *tp = tcp_sk(sk);
#endif

	if (tp && id != ticket->port.job)
		linmimd_take_part(ticket, job, tp->snd_nxt, tp->rcv_nxt);
	if (id || ticket->port.job)
		ticket->port.job = hold_job(sk, id) ? id : 0;
}

void linmimd_start_ticket(struct sock *sk)
{
	struct linmimd_ticket *ticket = ticket_of(sk);
	u32 id;

	if (!ticket)
		return;
	id = ticket->port.job;
	/* It is a copy of the listener's. */
	if (id && !find_storage(linmimd_holds, sk)) {
		ticket->port.job = 0;
		linmimd_join(sk, ticket, linmimd_get_job(id));
	}
	ticket->parts[LINMIMD_OUT].seq = tcp_sk(sk)->snd_nxt;
	ticket->parts[LINMIMD_IN].seq = tcp_sk(sk)->rcv_nxt;
	ticket->port.seen_seq = tcp_sk(sk)->snd_nxt;
	ticket->port.revalue_from = 0;
	ticket->port.started = true;
}

void linmimd_drop_ticket(struct sock *sk)
{
	struct linmimd_ticket *ticket = find_storage(linmimd_tickets, sk);
	struct linmimd_hold *hold = find_storage(linmimd_holds, sk);

	if (!ticket || ticket->port.moving)
		return;
	/* It may be leaving by a call that no hook has seen. */
	if (hold && hold->asked == ASKED_OURS)
		hold->asked = ASKED_NONE;
	if (ticket->port.job)
		hold_job(sk, 0);
	memset(ticket, 0, sizeof(*ticket));
}

/* To the linmimd that is registered now, with all that the socket has stated. */
static __always_inline long move_socket(struct sock *sk, struct linmimd_ticket *ticket)
{
	char name[] = LINMIMD_CC_NAME;
	long err;

	ticket->port.moving = true;
	err = bpf_setsockopt(sk, IPPROTO_TCP, TCP_CONGESTION, name, sizeof(name));
	ticket->port.moving = false;
	return err;
}

/* To an algorithm that every kernel has. */
static __always_inline void give_socket_up(struct sock *sk)
{
	char usual[] = "cubic", last[] = "reno";

	if (bpf_setsockopt(sk, IPPROTO_TCP, TCP_CONGESTION, usual, sizeof(usual)))
		bpf_setsockopt(sk, IPPROTO_TCP, TCP_CONGESTION, last, sizeof(last));
}

/* Takes a socket, or the context of a sock_ops program. */
static __always_inline void clamp_window(void *socket, int bytes)
{
	bpf_setsockopt(socket, IPPROTO_TCP, TCP_WINDOW_CLAMP, &bytes, sizeof(bytes));
}

void linmimd_set_val(struct sock *sk, u32 val)
{
	struct linmimd_ticket *ticket = ticket_of(sk);

	if (ticket)
		ticket->val = val;
}

static __always_inline bool has_terms(const struct linmimd_ticket *ticket)
{
	return ticket->val | ticket->port.job | ticket->peer.val | ticket->wish.made;
}

bool linmimd_has_val(const struct sock *sk)
{
	const struct linmimd_ticket *ticket = ticket_of(sk);

	return ticket && has_terms(ticket);
}

void linmimd_set_stated(struct sock *sk, bool stated)
{
	struct linmimd_ticket *ticket = ticket_of(sk);

	if (ticket)
		ticket->port.stated = stated;
}

bool linmimd_is_stated(const struct sock *sk)
{
	const struct linmimd_ticket *ticket = ticket_of(sk);

	return ticket && ticket->port.stated;
}

void linmimd_revalue(struct sock *sk, u32 before)
{
	struct linmimd_ticket *ticket = ticket_of(sk);

	if (ticket && !ticket->port.revalue_from)
		ticket->port.revalue_from = before;
}

u32 linmimd_policy_val(struct sock *sk)
{
	const struct policy_answer *answer = find_storage(policy_answers, sk);

	return answer ? answer->val : 0;
}

u32 linmimd_policy_job(struct sock *sk)
{
	const struct policy_answer *answer = find_storage(policy_answers, sk);

	return answer ? answer->job : 0;
}

u32 linmimd_val(const struct sock *sk)
{
	const struct linmimd_ticket *ticket = ticket_of(sk);

	if (!ticket)
		return linmimd_val_or_default(0);
	return max(linmimd_heeded_val(ticket, linmimd_own_val(sk, ticket)), 1U);
}

bool linmimd_route_is_local(const struct sock *sk)
{
	/* A load through a null pointer of the kernel's gives 0. */
	return sk->sk_dst_cache->dev->ifindex == LOOPBACK_IFINDEX;
}

bool linmimd_is_unhooked(const struct sock *sk)
{
	const struct linmimd_ticket *ticket = ticket_of(sk);

	return ticket && ticket->port.unhooked;
}

bool linmimd_take_wish(const struct sock *sk, struct job_wish *wish)
{
	struct linmimd_ticket *ticket = ticket_of(sk);

	if (!ticket || !ticket->port.mail.kind)
		return false;
	*wish = ticket->port.mail;
	ticket->port.mail.kind = 0;
	return true;
}

#endif /* LINMIMD_SENDER_TICKETS_H */
