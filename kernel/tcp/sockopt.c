// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The socket options of sockopt.h and job_admin.h.
 *
 * IPv4 and IPv6 sockets both pass unknown options at level IPPROTO_IP on to
 * netfilter's table. Taking ours from there leaves sk_prot alone, which kTLS,
 * sockmap and MPTCP all expect to own.
 */
#include <linux/netfilter.h>

#include "jobs.h"

union linmimd_option {
	u32 number;
	struct linmimd_terms terms;
	struct linmimd_job_entry entry;
};

static int linmimd_option_size(int option)
{
	if (option == LINMIMD_TERMS)
		return sizeof(struct linmimd_terms);
	return option == LINMIMD_JOB_ADMIN ? sizeof(struct linmimd_job_entry) : sizeof(u32);
}

/* Sockets of every type arrive here. Call this with the socket locked. */
static bool linmimd_is_ours(const struct sock *sk)
{
	return sk_is_tcp(sk) && linmimd_owns(sk);
}

static int linmimd_state_val(struct sock *sk, u32 val)
{
	u32 cap = READ_ONCE(linmimd_settings.max_unprivileged_val_ppm);
	u32 most = cap < LINMIMD_VAL_ONE && !linmimd_is_admin() ? cap : LINMIMD_VAL_ONE;
	struct linmimd *ca = inet_csk_ca(sk);
	u32 before = linmimd_val(sk);

	if (!val || val > LINMIMD_VAL_ONE)
		return -EINVAL;
	linmimd_set_val(sk, min(val, most), true);
	/* A new start takes more than a steady flow gets, and can be asked for at will. */
	if (most == LINMIMD_VAL_ONE && linmimd_has_started(ca))
		mimd_revalue(&ca->flow, before, linmimd_val(sk));
	return 0;
}

/* Takes over the caller's use of the job. */
static int linmimd_choose_job(struct sock *sk, struct linmimd_job *job, bool founder)
{
	struct linmimd_ticket *ticket = linmimd_need_ticket(sk);

	if (!ticket) {
		linmimd_put_job(job);
		return -ENOBUFS;
	}
	linmimd_join(ticket, job);
	WRITE_ONCE(ticket->chosen, true);
	ticket->founder |= founder;
	return 0;
}

static int linmimd_state_terms(struct sock *sk, const struct linmimd_terms *terms)
{
	const struct linmimd_ticket *ticket = linmimd_ticket(sk);
	struct linmimd *ca = inet_csk_ca(sk);
	struct linmimd_job *job;
	int err;

	if (ticket && ticket->founder && linmimd_may_steer(ticket->job)) {
		err = linmimd_change_job(ticket->job, terms);
	} else {
		job = linmimd_make_job(0, "", terms);
		err = IS_ERR(job) ? PTR_ERR(job) : linmimd_choose_job(sk, job, true);
	}
	if (!err && terms->val)
		WRITE_ONCE(ca->claim, linmimd_claim(ca) & ~CLAIM_STATED);
	return err;
}

static int linmimd_state_job(struct sock *sk, u32 id)
{
	struct linmimd_job *job = linmimd_get_job(id);

	if (id && !job)
		return -ESRCH;
	if (job && !linmimd_may_steer(job)) {
		linmimd_put_job(job);
		return -EPERM;
	}
	return linmimd_choose_job(sk, job, false);
}

static int linmimd_set(struct sock *sk, int option, union linmimd_option *arg)
{
	switch (option) {
	case LINMIMD_VAL:
		return linmimd_state_val(sk, arg->number);
	case LINMIMD_TERMS:
		return linmimd_state_terms(sk, &arg->terms);
	case LINMIMD_JOB:
		return linmimd_state_job(sk, arg->number);
	default:
		arg->entry.name[sizeof(arg->entry.name) - 1] = 0;
		return linmimd_administer(&arg->entry);
	}
}

static int linmimd_setsockopt(struct sock *sk, int option, sockptr_t user, unsigned int len)
{
	bool fits = len == linmimd_option_size(option);
	union linmimd_option arg;
	int err = -ENOPROTOOPT;

	if (fits && copy_from_sockptr(&arg, user, len))
		return -EFAULT;

	lock_sock(sk);
	if (linmimd_is_ours(sk))
		err = fits ? linmimd_set(sk, option, &arg) : -EINVAL;
	/* Without this, an accepted socket starts from a zeroed area. */
	if (!err && option != LINMIMD_JOB_ADMIN)
		inet_csk(sk)->icsk_ca_setsockopt = 1;
	release_sock(sk);
	return err;
}

static int linmimd_get(const struct sock *sk, int option, union linmimd_option *arg)
{
	const struct linmimd_ticket *ticket = linmimd_ticket(sk);
	const struct linmimd_job *job = ticket ? ticket->job : NULL;

	if (option == LINMIMD_JOB_ADMIN)
		return linmimd_list_job(&arg->entry);
	if (option == LINMIMD_VAL)
		arg->number = ticket ? max(linmimd_own_val(sk, ticket), 1U) : linmimd_val(sk);
	else if (job && option == LINMIMD_JOB)
		arg->number = job->id;
	else if (job)
		arg->terms = linmimd_terms_of(job);
	return 0;
}

static int linmimd_getsockopt(struct sock *sk, int option, void __user *user, int *len)
{
	int size = linmimd_option_size(option), err = -ENOPROTOOPT;
	union linmimd_option arg;

	memset(&arg, 0, sizeof(arg));
	if (option == LINMIMD_JOB_ADMIN && *len >= size &&
	    copy_from_user(&arg.entry.id, user, sizeof(arg.entry.id)))
		return -EFAULT;

	lock_sock(sk);
	if (linmimd_is_ours(sk))
		err = *len < size ? -EINVAL : linmimd_get(sk, option, &arg);
	release_sock(sk);
	if (err)
		return err;
	*len = size;
	return copy_to_user(user, &arg, size) ? -EFAULT : 0;
}

struct nf_sockopt_ops linmimd_sockopt_ops = {
	.pf		= PF_INET,
	.set_optmin	= LINMIMD_VAL,
	.set_optmax	= LINMIMD_JOB_ADMIN + 1,
	.set		= linmimd_setsockopt,
	.get_optmin	= LINMIMD_VAL,
	.get_optmax	= LINMIMD_JOB_ADMIN + 1,
	.get		= linmimd_getsockopt,
	.owner		= THIS_MODULE,
};
