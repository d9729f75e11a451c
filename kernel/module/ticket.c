// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Tickets. A socket that is in a job, or whose peer has terms, gets one, and its claim then holds
 * the ticket's number in place of its value.
 *
 * A number needs no reference, which matters twice. The stack copies a listener's claim to each new
 * connection with no callback, so a ticket counts only for the socket that it names, and a new
 * connection makes its own from its listener's. And the stack calls release only for a socket that
 * has started. So the tickets of others hold their sockets, and a sweep finds those that have gone.
 */
#include <linmimd/policy_hook.h>
#include <linux/bpf-cgroup.h>
#include <linux/workqueue.h>
#include <linux/xarray.h>

#include "module.h"

#define CLAIM_VAL	0x000fffffU	/* millionths; 0 follows the default */
#define CLAIM_TICKET	0x00200000U	/* _VAL is the number of a ticket */
#define CLAIM_STATED	0x00400000U

#define UNSTARTED	XA_MARK_1
#define SWEEP_JIFFIES	HZ

static void linmimd_sweep(struct work_struct *work);

static DEFINE_XARRAY_FLAGS(linmimd_tickets, XA_FLAGS_ALLOC1 | XA_FLAGS_LOCK_BH);
static DECLARE_DELAYED_WORK(linmimd_sweeper, linmimd_sweep);

/* The socket's ticket, or its listener's. Under RCU. */
static struct linmimd_ticket *linmimd_claimed_ticket(const struct sock *sk, u32 claim)
{
	struct linmimd_ticket *ticket;

	if (!(claim & CLAIM_TICKET))
		return NULL;
	ticket = xa_load(&linmimd_tickets, claim & CLAIM_VAL);
	if (!ticket || ticket->port.sk == sk)
		return ticket;
	/* The number may have been used again. A TCP socket's memory stays one throughout RCU. */
	return READ_ONCE(ticket->port.sk->sk_num) == sk->sk_num &&
	       net_eq(sock_net(ticket->port.sk), sock_net(sk)) ? ticket : NULL;
}

struct linmimd_ticket *linmimd_ticket(const struct sock *sk)
{
	u32 claim = linmimd_claim(inet_csk_ca(sk));
	struct linmimd_ticket *ticket;

	if (!(claim & CLAIM_TICKET))
		return NULL;
	rcu_read_lock();
	ticket = linmimd_claimed_ticket(sk, claim);
	if (ticket && ticket->port.sk != sk)
		ticket = NULL;
	rcu_read_unlock();
	return ticket;
}

struct linmimd_job *linmimd_job(const struct linmimd_ticket *ticket)
{
	return READ_ONCE(ticket->port.job);
}

static void linmimd_free_ticket(struct linmimd_ticket *ticket)
{
	xa_erase_bh(&linmimd_tickets, ticket->port.id);
	linmimd_put_job(ticket->port.job);
	kfree(ticket->port.download);
	sock_put(ticket->port.sk);
	kfree_rcu(ticket, port.rcu);
}

static void linmimd_mark_ticket(const struct linmimd_ticket *ticket, bool started)
{
	xa_lock_bh(&linmimd_tickets);
	if (started)
		__xa_clear_mark(&linmimd_tickets, ticket->port.id, UNSTARTED);
	else
		__xa_set_mark(&linmimd_tickets, ticket->port.id, UNSTARTED);
	xa_unlock_bh(&linmimd_tickets);
	if (!started)
		schedule_delayed_work(&linmimd_sweeper, SWEEP_JIFFIES);
}

void linmimd_join(struct sock *sk, struct linmimd_ticket *ticket, struct linmimd_job *job)
{
	struct linmimd_job *old = ticket->port.job;

	if (job != old) {
		linmimd_take_part(ticket, job, tcp_sk(sk)->snd_nxt, tcp_sk(sk)->rcv_nxt);
		WRITE_ONCE(ticket->port.job, job);
	}
	linmimd_put_job(old);
}

static void linmimd_inherit(struct linmimd_ticket *ticket, u32 claim)
{
	const struct linmimd_ticket *listeners;
	struct linmimd_job *job;

	rcu_read_lock();
	listeners = linmimd_claimed_ticket(ticket->port.sk, claim);
	if (listeners) {
		ticket->val = READ_ONCE(listeners->val);
		ticket->chosen = READ_ONCE(listeners->chosen);
		job = READ_ONCE(listeners->port.job);
		if (job && refcount_inc_not_zero(&job->port.users))
			linmimd_join(ticket->port.sk, ticket, job);
	}
	rcu_read_unlock();
}

struct linmimd_ticket *linmimd_need_ticket(struct sock *sk)
{
	struct linmimd_ticket *ticket = linmimd_ticket(sk);
	struct linmimd *ca = inet_csk_ca(sk);
	u32 claim = linmimd_claim(ca);
	static u32 next;

	if (ticket)
		return ticket;
	ticket = kzalloc(sizeof(*ticket), GFP_ATOMIC | __GFP_NOWARN);
	if (!ticket)
		return NULL;
	ticket->port.sk = sk;
	ticket->val = claim & CLAIM_TICKET ? 0 : claim & CLAIM_VAL;
	linmimd_inherit(ticket, claim);
	if (xa_alloc_cyclic_bh(&linmimd_tickets, &ticket->port.id, ticket, XA_LIMIT(1, CLAIM_VAL), &next,
			       GFP_ATOMIC | __GFP_NOWARN) < 0) {
		linmimd_put_job(ticket->port.job);
		kfree(ticket);
		return NULL;
	}
	sock_hold(sk);
	WRITE_ONCE(ca->claim, (claim & ~CLAIM_VAL) | CLAIM_TICKET | ticket->port.id);
	if (!(claim & CLAIM_STARTED))
		linmimd_mark_ticket(ticket, false);
	return ticket;
}

struct linmimd_download *linmimd_need_download(const struct sock *sk, struct linmimd_ticket *ticket)
{
	if (!ticket->port.download)
		ticket->port.download = kzalloc(sizeof(*ticket->port.download), GFP_ATOMIC | __GFP_NOWARN);
	return ticket->port.download;
}

/* The flow has just started. */
void linmimd_start_ticket(struct sock *sk)
{
	struct linmimd_ticket *ticket = linmimd_ticket(sk);

	if (!ticket) {
		if (linmimd_claim(inet_csk_ca(sk)) & CLAIM_TICKET)
			linmimd_need_ticket(sk);
		return;
	}
	linmimd_mark_ticket(ticket, true);
	ticket->parts[LINMIMD_OUT].seq = tcp_sk(sk)->snd_nxt;
	ticket->parts[LINMIMD_IN].seq = tcp_sk(sk)->rcv_nxt;
}

/* The stack is about to clear the private area, or to free the socket. */
void linmimd_drop_ticket(struct sock *sk)
{
	struct linmimd_ticket *ticket = linmimd_ticket(sk);
	struct linmimd *ca = inet_csk_ca(sk);

	if (ticket && ticket->wish.steers)
		WRITE_ONCE(tcp_sk(sk)->window_clamp, READ_ONCE(sk->sk_rcvbuf));
	if (ticket)
		linmimd_free_ticket(ticket);
	WRITE_ONCE(ca->claim, 0);
}

/* The socket of the first such ticket from *id on, held. */
static struct sock *linmimd_next_unstarted(unsigned long *id)
{
	struct linmimd_ticket *ticket;
	struct sock *sk = NULL;

	xa_lock_bh(&linmimd_tickets);
	ticket = xa_find(&linmimd_tickets, id, CLAIM_VAL, UNSTARTED);
	if (ticket) {
		sk = ticket->port.sk;
		sock_hold(sk);
	}
	xa_unlock_bh(&linmimd_tickets);
	return sk;
}

static void linmimd_sweep(struct work_struct *work)
{
	struct linmimd_ticket *ticket;
	unsigned long id;
	struct sock *sk;

	for (id = 0; (sk = linmimd_next_unstarted(&id)); id++) {
		lock_sock(sk);
		rcu_read_lock();
		ticket = xa_load(&linmimd_tickets, id);
		if (ticket && ticket->port.sk == sk &&
		    ((sock_flag(sk, SOCK_DEAD) && sk->sk_state == TCP_CLOSE) || !linmimd_owns(sk) ||
		     linmimd_ticket(sk) != ticket))
			linmimd_free_ticket(ticket);
		rcu_read_unlock();
		release_sock(sk);
		sock_put(sk);
		cond_resched();
	}
	if (xa_marked(&linmimd_tickets, UNSTARTED))
		schedule_delayed_work(&linmimd_sweeper, SWEEP_JIFFIES);
}

void linmimd_end_tickets(void)
{
	struct linmimd_ticket *ticket;
	unsigned long id;

	cancel_delayed_work_sync(&linmimd_sweeper);
	xa_for_each(&linmimd_tickets, id, ticket)
		linmimd_free_ticket(ticket);
	xa_destroy(&linmimd_tickets);
}

void linmimd_set_val(struct sock *sk, u32 val)
{
	struct linmimd *ca = inet_csk_ca(sk);
	struct linmimd_ticket *ticket = NULL;

	if (linmimd_claim(ca) & CLAIM_TICKET)
		ticket = linmimd_need_ticket(sk);
	if (ticket)
		WRITE_ONCE(ticket->val, val);
	else
		WRITE_ONCE(ca->claim, (linmimd_claim(ca) & ~(CLAIM_VAL | CLAIM_TICKET)) | val);
}

bool linmimd_has_val(const struct sock *sk)
{
	return linmimd_claim(inet_csk_ca(sk)) & CLAIM_VAL;
}

void linmimd_set_stated(struct sock *sk, bool stated)
{
	struct linmimd *ca = inet_csk_ca(sk);

	WRITE_ONCE(ca->claim, (linmimd_claim(ca) & ~CLAIM_STATED) | (stated ? CLAIM_STATED : 0));
}

bool linmimd_is_stated(const struct sock *sk)
{
	return linmimd_claim(inet_csk_ca(sk)) & CLAIM_STATED;
}

void linmimd_revalue(struct sock *sk, u32 before)
{
	struct linmimd *ca = inet_csk_ca(sk);

	if (linmimd_has_started(ca))
		mimd_revalue(&ca->flow, before, linmimd_val(sk));
}

/* As tcp_call_bpf(), which would drop the reply if any other program returned 0. */
static u32 linmimd_call_policy(struct sock *sk, int op)
{
	struct bpf_sock_ops_kern call = { .sk = sk, .op = op };
	u32 hash = 0, reply;

	if (sk_fullsock(sk)) {
		compat_lend_to_sock_ops(&call);
		call.args[1] = LINMIMD_REPLY_IN_HASH;
		hash = xchg(&sk->sk_txhash, 0);
	}
	BPF_CGROUP_RUN_PROG_SOCK_OPS(&call);
	reply = sk_fullsock(sk) ? xchg(&sk->sk_txhash, hash) : 0;
	if (!LINMIMD_IS_REPLY(reply))
		reply = call.reply;
	return LINMIMD_IS_REPLY(reply) ? reply & LINMIMD_REPLY_VAL : 0;
}

/* sk may also be a request. */
u32 linmimd_policy_val(struct sock *sk)
{
	return linmimd_call_policy(sk, LINMIMD_SOCK_OPS_VAL);
}

u32 linmimd_policy_job(struct sock *sk)
{
	return linmimd_call_policy(sk, LINMIMD_SOCK_OPS_JOB);
}

u32 linmimd_val(const struct sock *sk)
{
	u32 claim = linmimd_claim(inet_csk_ca(sk)), val = 0;
	const struct linmimd_ticket *ticket;

	if (!(claim & CLAIM_TICKET))
		return linmimd_val_or_default(claim & CLAIM_VAL);
	rcu_read_lock();
	ticket = linmimd_claimed_ticket(sk, claim);
	if (ticket)
		val = max(linmimd_heeded_val(ticket, linmimd_own_val(sk, ticket)), 1U);
	rcu_read_unlock();
	return linmimd_val_or_default(val);
}
