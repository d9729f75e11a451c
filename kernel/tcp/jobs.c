// SPDX-License-Identifier: GPL-2.0-or-later
/* The host's table of jobs, with their terms and meters. */
#include <linux/cred.h>
#include <linux/module.h>
#include <linux/xarray.h>

#include "jobs.h"

/* For a reader, who knows no flow. */
#define USUAL_MSS	1448

static DEFINE_XARRAY_FLAGS(linmimd_jobs, XA_FLAGS_ALLOC1 | XA_FLAGS_LOCK_BH);
atomic64_t linmimd_policy_changed_us;

static u64 linmimd_now_ms(void)
{
	return ktime_to_ms(ktime_get_real());
}

static int linmimd_check_terms(const struct linmimd_terms *terms, u64 deadline_before_ms)
{
	if (terms->min > (terms->max ?: LINMIMD_MOST_RATE) || terms->max > LINMIMD_MOST_RATE ||
	    terms->weight > LINMIMD_MOST_RATE || terms->size > LINMIMD_MOST_SIZE ||
	    !terms->size != !terms->deadline_ms || terms->val > LINMIMD_VAL_ONE ||
	    terms->flags & ~(LINMIMD_RECEIVER_MAY_RAISE | LINMIMD_BOUND))
		return -EINVAL;
	if (terms->deadline_ms && terms->deadline_ms != deadline_before_ms &&
	    terms->deadline_ms <= linmimd_now_ms())
		return -ETIME;
	return 0;
}

/* Unloading would lift such terms unseen. A value is also in the policy's program. */
static bool linmimd_pins_module(const struct linmimd_job *job)
{
	return job->kept && (job_has_terms(&job->terms) || job->flags);
}

/* The caller's socket holds the module meanwhile. */
static void linmimd_repin(const struct linmimd_job *job, bool pinned)
{
	if (linmimd_pins_module(job) && !pinned)
		__module_get(THIS_MODULE);
	else if (!linmimd_pins_module(job) && pinned)
		module_put(THIS_MODULE);
}

static u64 linmimd_min_of(const struct linmimd_job *job)
{
	return job_min(&job->terms, max(job->meters[LINMIMD_OUT].seen.bytes,
					job->meters[LINMIMD_IN].seen.bytes), linmimd_now_ms());
}

int linmimd_change_job(struct linmimd_job *job, const struct linmimd_terms *terms)
{
	u32 cap = READ_ONCE(linmimd_settings.max_unprivileged_val_ppm);
	bool admin = linmimd_is_admin(), pinned;
	int err, way;

	spin_lock_bh(&job->lock);
	err = linmimd_check_terms(terms, job->terms.deadline_ms);
	if (err)
		goto unlock;
	pinned = linmimd_pins_module(job);
	WRITE_ONCE(job->flags, terms->flags | (admin ? 0 : LINMIMD_BOUND));
	WRITE_ONCE(job->val, admin ? terms->val : min(terms->val, cap));
	if (terms->deadline_ms != job->terms.deadline_ms)
		job->terms.span_ms = fx_excess(terms->deadline_ms, linmimd_now_ms());
	job->terms.min = terms->min;
	job->terms.max = terms->max;
	job->terms.weight = terms->weight;
	job->terms.size = terms->size;
	job->terms.deadline_ms = terms->deadline_ms;
	for (way = 0; way < LINMIMD_WAYS; way++) {
		struct job_meter *meter = &job->meters[way];

		meter->min = linmimd_min_of(job);
		meter->ceiling = min(meter->ceiling ?: terms->max, terms->max);
	}
	WRITE_ONCE(job->changes, job->changes + 1);
	linmimd_repin(job, pinned);
unlock:
	spin_unlock_bh(&job->lock);
	return err;
}

struct linmimd_terms linmimd_terms_of(const struct linmimd_job *job)
{
	return data_race(((struct linmimd_terms){
		.min		= job->terms.min,
		.max		= job->terms.max,
		.weight		= job->terms.weight,
		.size		= job->terms.size,
		.deadline_ms	= job->terms.deadline_ms,
		.val		= job->val,
		.flags		= job->flags,
	}));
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

/* An id of 0 is for a socket's own job. The caller is its one user. */
struct linmimd_job *linmimd_make_job(u32 id, const char *name, const struct linmimd_terms *terms)
{
	struct linmimd_job *job = kzalloc(sizeof(*job), GFP_KERNEL_ACCOUNT);
	int err;

	if (!job)
		return ERR_PTR(-ENOMEM);
	spin_lock_init(&job->lock);
	refcount_set(&job->users, 1);
	job->id = id;
	job->owner = current_euid();
	strscpy(job->name, name, sizeof(job->name));
	job_start_meter(&job->meters[LINMIMD_OUT], ktime_get_ns());
	job->meters[LINMIMD_IN] = job->meters[LINMIMD_OUT];

	err = linmimd_change_job(job, terms) ?: linmimd_number_job(job);
	if (err) {
		kfree(job);
		return ERR_PTR(err);
	}
	return job;
}

struct linmimd_job *linmimd_get_job(u32 id)
{
	struct linmimd_job *job;

	rcu_read_lock();
	job = xa_load(&linmimd_jobs, id);
	if (job && !refcount_inc_not_zero(&job->users))
		job = NULL;
	rcu_read_unlock();
	return job;
}

void linmimd_put_job(struct linmimd_job *job)
{
	if (!job || !refcount_dec_and_test(&job->users))
		return;
	xa_erase_bh(&linmimd_jobs, job->id);
	kfree_rcu(job, rcu);
}

/* Whether the caller may change a job, or put a socket in it. */
bool linmimd_may_steer(const struct linmimd_job *job)
{
	return linmimd_is_admin() || (job->id >= LINMIMD_SOCKET_JOBS &&
				      READ_ONCE(job->flags) & LINMIMD_BOUND &&
				      uid_eq(job->owner, current_euid()));
}

static void linmimd_keep(struct linmimd_job *job, bool keep)
{
	bool pinned, kept;

	spin_lock_bh(&job->lock);
	pinned = linmimd_pins_module(job);
	kept = job->kept;
	WRITE_ONCE(job->kept, keep);
	if (keep && !kept)
		refcount_inc(&job->users);
	linmimd_repin(job, pinned);
	spin_unlock_bh(&job->lock);
	if (kept && !keep)
		linmimd_put_job(job);
}

int linmimd_administer(const struct linmimd_job_entry *entry)
{
	struct linmimd_job *job;
	int err = 0;

	if (entry->op != LINMIMD_JOB_CHANGE && !linmimd_is_admin())
		return -EPERM;
	switch (entry->op) {
	case LINMIMD_JOB_ADD:
		if (!entry->id || entry->id >= LINMIMD_SOCKET_JOBS)
			return -EINVAL;
		job = linmimd_make_job(entry->id, entry->name, &entry->terms);
		if (IS_ERR(job))
			return PTR_ERR(job);
		job->keeper = entry->keeper;
		break;
	case LINMIMD_JOB_CHANGE:
	case LINMIMD_JOB_END:
		job = linmimd_get_job(entry->id);
		if (!job)
			return -ESRCH;
		break;
	case LINMIMD_POLICY_CHANGED:
		atomic64_set(&linmimd_policy_changed_us, tcp_clock_us());
		return 0;
	default:
		return -EINVAL;
	}
	if (entry->op == LINMIMD_JOB_CHANGE)
		err = linmimd_may_steer(job) ? linmimd_change_job(job, &entry->terms) : -EPERM;
	else
		linmimd_keep(job, entry->op == LINMIMD_JOB_ADD);
	linmimd_put_job(job);
	return err;
}

void linmimd_tally(struct linmimd_job *job, enum linmimd_way way, const struct job_member *member,
		   u32 bytes)
{
	struct linmimd_tally *lane = &job->lanes[raw_smp_processor_id() % LINMIMD_LANES].ways[way];
	struct job_tally more = data_race(job_tally_of(&job->meters[way], member, bytes));

	atomic64_add(more.bytes, &lane->bytes);
	atomic64_add(more.price, &lane->price);
	atomic64_add(more.size, &lane->size);
	atomic64_add(more.hungry, &lane->hungry);
}

/* Under the job's lock. */
static void linmimd_tick_meter(const struct linmimd_job *job, enum linmimd_way way,
			       struct job_meter *meter, const struct job_clock *clock)
{
	struct job_tally total = {};
	int i;

	for (i = 0; i < LINMIMD_LANES; i++) {
		const struct linmimd_tally *lane = &job->lanes[i].ways[way];

		total.bytes += atomic64_read(&lane->bytes);
		total.price += atomic64_read(&lane->price);
		total.size += atomic64_read(&lane->size);
		total.hungry += atomic64_read(&lane->hungry);
	}
	job_tick(meter, &total, linmimd_min_of(job), job->terms.max, clock);
}

/* Nobody waits for the lock, and it is tried only when a tick is due. */
void linmimd_tick(struct linmimd_job *job, enum linmimd_way way, const struct job_clock *clock)
{
	struct job_meter *meter = &job->meters[way];

	if (!data_race(job_tick_is_due(meter, clock->now_ns)) || !spin_trylock_bh(&job->lock))
		return;
	if (job_tick_is_due(meter, clock->now_ns))
		linmimd_tick_meter(job, way, meter, clock);
	spin_unlock_bh(&job->lock);
}

/* It ticks a copy, so that no reader can steer the job. */
static struct linmimd_job_traffic linmimd_traffic_of(const struct linmimd_job *job,
						     enum linmimd_way way)
{
	const struct job_clock clock = { .now_ns = ktime_get_ns(), .burst = USUAL_MSS };
	u32 val = job->val ?: job->terms.weight ? 0 : READ_ONCE(linmimd_settings.default_val_ppm);
	struct job_meter meter = job->meters[way];
	u64 bid;

	linmimd_tick_meter(job, way, &meter, &clock);
	if (clock.now_ns > job->meters[way].tick_ns + 4ULL * JOB_USUAL_NS)
		meter.usual = 0;
	meter.rate = meter.usual;
	bid = job_bid(&job->terms, &meter, val, USUAL_MSS);
	if (job->flags & LINMIMD_BOUND)
		bid = min(bid, job_curve(READ_ONCE(linmimd_settings.max_unprivileged_val_ppm),
					 fx_exp2_q16(meter.size), USUAL_MSS));
	return (struct linmimd_job_traffic){
		.bytes		= meter.seen.bytes,
		.rate		= meter.usual,
		.min		= meter.min,
		.bid_ppm	= meter.usual || job_is_unmet(&meter) ? fx_mul(bid, LINMIMD_VAL_ONE) : 0,
		.unmet		= job_is_unmet(&meter),
	};
}

static bool linmimd_may_see(const struct linmimd_job *job)
{
	return current_user_ns() == &init_user_ns ||
	       (job->id >= LINMIMD_SOCKET_JOBS && kuid_has_mapping(current_user_ns(), job->owner));
}

int linmimd_list_job(struct linmimd_job_entry *entry)
{
	struct linmimd_job *job;
	unsigned long id;
	int err = -ESRCH;

	rcu_read_lock();
	xa_for_each_start(&linmimd_jobs, id, job, entry->id) {
		if (!linmimd_may_see(job))
			continue;
		memset(entry, 0, sizeof(*entry));
		entry->id = id;
		strscpy(entry->name, job->name, sizeof(entry->name));
		spin_lock_bh(&job->lock);
		entry->terms = linmimd_terms_of(job);
		entry->keeper = job->keeper;
		entry->kept = job->kept;
		entry->sockets = fx_excess(refcount_read(&job->users), job->kept);
		entry->sent = linmimd_traffic_of(job, LINMIMD_OUT);
		entry->received = linmimd_traffic_of(job, LINMIMD_IN);
		spin_unlock_bh(&job->lock);
		err = 0;
		break;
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
