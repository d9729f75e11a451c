// SPDX-License-Identifier: GPL-2.0-or-later
/* The host's table of jobs. */
#include <linux/module.h>
#include <linux/xarray.h>

#include "module.h"

static DEFINE_XARRAY_FLAGS(linmimd_jobs, XA_FLAGS_ALLOC1 | XA_FLAGS_LOCK_BH);
atomic64_t linmimd_policy_changed_us;

/* sparse cannot follow a lock from one file to another, so it is not shown these. */
bool linmimd_lock_job(struct linmimd_job *job)
{
	spin_lock_bh(&job->port.lock);
	__release(&job->port.lock);
	return true;
}

/* Sparse loses track of a lock that is taken on only one path through an inline function. */
bool linmimd_try_lock_job(struct linmimd_job *job)
{
#ifdef __CHECKER__
	return true;
#else
	return spin_trylock_bh(&job->port.lock);
#endif
}

/*
 * Unloading would lift a kept job's terms unseen, so those pin the module. A value is also in the
 * policy's program. Whoever changes them holds the module by a socket meanwhile.
 */
void linmimd_unlock_job(struct linmimd_job *job)
{
	bool pins = job->kept && (job_has_terms(&job->terms) || job->flags);

	if (pins && !job->port.pins)
		__module_get(THIS_MODULE);
	else if (!pins && job->port.pins)
		module_put(THIS_MODULE);
	job->port.pins = pins;
	__acquire(&job->port.lock);
	spin_unlock_bh(&job->port.lock);
}

/* Numbers that fit in a flow's statistics come first. None is used again soon. */
static int linmimd_number_job(struct linmimd_job *job)
{
	static u32 next;
	int err;

	if (job->id) {
		err = xa_insert_bh(&linmimd_jobs, job->id, job, GFP_KERNEL);
		return err == -EBUSY ? -EEXIST : err;
	}
	err = xa_alloc_cyclic_bh(&linmimd_jobs, &job->id, job, XA_LIMIT(LINMIMD_SOCKET_JOBS, U16_MAX),
				 &next, GFP_KERNEL);
	if (err == -EBUSY)
		err = xa_alloc_bh(&linmimd_jobs, &job->id, job, XA_LIMIT(U16_MAX + 1, INT_MAX),
				  GFP_KERNEL);
	return min(err, 0);
}

int linmimd_make_job(u32 id, const struct linmimd_terms *terms, struct linmimd_job **made)
{
	struct linmimd_job *job = kzalloc(sizeof(*job), GFP_KERNEL_ACCOUNT);
	int err;

	if (!job)
		return -ENOMEM;
	spin_lock_init(&job->port.lock);
	refcount_set(&job->port.users, 1);
	job->id = id;
	err = linmimd_init_job(job, terms) ?: linmimd_number_job(job);
	if (err)
		kfree(job);
	else
		*made = job;
	return err;
}

struct linmimd_job *linmimd_get_job(u32 id)
{
	struct linmimd_job *job;

	rcu_read_lock();
	job = xa_load(&linmimd_jobs, id);
	if (job && !refcount_inc_not_zero(&job->port.users))
		job = NULL;
	rcu_read_unlock();
	return job;
}

void linmimd_put_job(struct linmimd_job *job)
{
	if (!job || !refcount_dec_and_test(&job->port.users))
		return;
	xa_erase_bh(&linmimd_jobs, job->id);
	kfree_rcu(job, port.rcu);
}

void linmimd_keep_job(struct linmimd_job *job, bool keep)
{
	bool kept;

	linmimd_lock_job(job);
	kept = job->kept;
	WRITE_ONCE(job->kept, keep);
	if (keep && !kept)
		refcount_inc(&job->port.users);
	linmimd_unlock_job(job);
	if (kept && !keep)
		linmimd_put_job(job);
}

u32 linmimd_job_sockets(const struct linmimd_job *job)
{
	return fx_excess(refcount_read(&job->port.users), READ_ONCE(job->kept));
}

static bool linmimd_may_see(const struct linmimd_job *job)
{
	return current_user_ns() == &init_user_ns ||
	       (job->id >= LINMIMD_SOCKET_JOBS &&
		kuid_has_mapping(current_user_ns(), KUIDT_INIT(job->owner)));
}

int linmimd_list_job(struct linmimd_job_entry *entry)
{
	struct linmimd_job *job;
	unsigned long id;
	int err = -ESRCH;

	rcu_read_lock();
	xa_for_each_start(&linmimd_jobs, id, job, entry->id) {
		if (linmimd_may_see(job)) {
			linmimd_show_job(job, entry);
			err = 0;
			break;
		}
	}
	rcu_read_unlock();
	return err;
}

/* No socket is left, so all of these are kept ones. */
void linmimd_end_jobs(void)
{
	struct linmimd_job *job;
	unsigned long id;

	xa_for_each(&linmimd_jobs, id, job)
		kfree(job);
	xa_destroy(&linmimd_jobs);
}
