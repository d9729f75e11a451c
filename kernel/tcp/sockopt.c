// SPDX-License-Identifier: GPL-2.0-or-later
/* The socket options of sockopt.h and job_admin.h. The socket is ours, and is locked. */
#include "jobs.h"

static int linmimd_state_val(struct sock *sk, u32 val)
{
	u32 cap = READ_ONCE(linmimd_settings.max_unprivileged_val_ppm);
	u32 most = cap < LINMIMD_VAL_ONE && !linmimd_is_admin() ? cap : LINMIMD_VAL_ONE;
	u32 before = linmimd_val(sk);

	if (!val || val > LINMIMD_VAL_ONE)
		return -EINVAL;
	linmimd_set_val(sk, min(val, most));
	linmimd_set_stated(sk, true);
	/* A new start takes more than a steady flow gets, and can be asked for at will. */
	if (most == LINMIMD_VAL_ONE)
		linmimd_revalue(sk, before);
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
	linmimd_join(sk, ticket, job);
	WRITE_ONCE(ticket->chosen, true);
	ticket->founder |= founder;
	return 0;
}

static int linmimd_state_terms(struct sock *sk, const struct linmimd_terms *terms)
{
	const struct linmimd_ticket *ticket = linmimd_ticket(sk);
	struct linmimd_job *job = ticket && ticket->founder ? linmimd_job(ticket) : NULL;
	int err;

	if (job && linmimd_may_steer(job))
		err = linmimd_change_job(job, terms);
	else
		err = linmimd_make_job(0, terms, &job) ?: linmimd_choose_job(sk, job, true);
	if (!err && terms->val)
		linmimd_set_stated(sk, false);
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

int linmimd_set_option(struct sock *sk, int option, const union linmimd_option *arg)
{
	switch (option) {
	case LINMIMD_VAL:
		return linmimd_state_val(sk, arg->number);
	case LINMIMD_TERMS:
		return linmimd_state_terms(sk, &arg->terms);
	case LINMIMD_JOB:
		return linmimd_state_job(sk, arg->number);
	default:
		return linmimd_administer(&arg->entry);
	}
}

/* The caller has zeroed it, but for the id from which to list. */
int linmimd_get_option(const struct sock *sk, int option, union linmimd_option *arg)
{
	const struct linmimd_ticket *ticket = linmimd_ticket(sk);
	const struct linmimd_job *job = ticket ? linmimd_job(ticket) : NULL;

	if (option == LINMIMD_JOB_ADMIN)
		return linmimd_list_job(&arg->entry);
	if (option == LINMIMD_VAL)
		arg->number = ticket ? max(linmimd_own_val(sk, ticket), 1U) : linmimd_val(sk);
	else if (job && option == LINMIMD_JOB)
		arg->number = job->id;
	else if (job)
		linmimd_terms_of(job, &arg->terms);
	return 0;
}
