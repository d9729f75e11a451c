// SPDX-License-Identifier: GPL-2.0-or-later
/* A job's terms and meters. */
#include "jobs.h"

/* For a reader, who knows no flow. */
#define USUAL_MSS	1448

/* On the clock that a deadline with these flags goes by. */
static u64 linmimd_clock_ms(u32 flags)
{
	return linmimd_now_ms(flags & LINMIMD_SINCE_BOOT);
}

static int linmimd_check_terms(const struct linmimd_terms *terms, u64 deadline_before_ms)
{
	if (terms->min > (terms->max ?: LINMIMD_MOST_RATE) || terms->max > LINMIMD_MOST_RATE ||
	    terms->weight > LINMIMD_MOST_RATE || terms->size > LINMIMD_MOST_SIZE ||
	    !terms->size != !terms->deadline_ms || terms->val > LINMIMD_VAL_ONE ||
	    terms->flags & ~(LINMIMD_RECEIVER_MAY_RAISE | LINMIMD_BOUND | LINMIMD_SINCE_BOOT))
		return -EINVAL;
	if (terms->deadline_ms && terms->deadline_ms != deadline_before_ms &&
	    terms->deadline_ms <= linmimd_clock_ms(terms->flags))
		return -ETIME;
	return 0;
}

static u64 linmimd_min_of(const struct linmimd_job *job)
{
	return job_min(&job->terms, max(job->meters[LINMIMD_OUT].seen.bytes,
					job->meters[LINMIMD_IN].seen.bytes), linmimd_clock_ms(job->flags));
}

/* A team's agent trims the rates all the time, which is no reason for flows to start anew. */
static bool linmimd_is_slight(const struct linmimd_job *job, const struct linmimd_terms *terms)
{
	const struct job_terms *old = &job->terms;

	return job->changes && !((terms->val ^ job->val) | (terms->flags ^ job->flags) | (terms->size ^ old->size) |
				 (terms->deadline_ms ^ old->deadline_ms) | fx_excess(terms->min, 2 * old->min) |
				 fx_excess(terms->weight, 2 * old->weight) |
				 fx_excess((terms->max - 1) / 2, old->max - 1));
}

int linmimd_change_job(struct linmimd_job *job, const struct linmimd_terms *terms)
{
	u32 cap = READ_ONCE(linmimd_settings.max_unprivileged_val_ppm);
	bool admin = linmimd_is_admin();
	int err, way;

	if (!linmimd_lock_job(job))
		return -EBUSY;
	err = linmimd_check_terms(terms, job->terms.deadline_ms);
	if (err)
		goto unlock;
	if (!linmimd_is_slight(job, terms))
		WRITE_ONCE(job->changes, job->changes + 1);
	WRITE_ONCE(job->flags, terms->flags | (admin ? 0 : LINMIMD_BOUND));
	WRITE_ONCE(job->val, admin ? terms->val : min(terms->val, cap));
	if (terms->deadline_ms != job->terms.deadline_ms)
		job->terms.span_ms = fx_excess(terms->deadline_ms, linmimd_clock_ms(job->flags));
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
unlock:
	linmimd_unlock_job(job);
	return err;
}

void linmimd_terms_of(const struct linmimd_job *job, struct linmimd_terms *terms)
{
	/* A change at this moment can only mix two sets of terms. */
	struct job_terms now = data_race(job->terms);

	terms->min = now.min;
	terms->max = now.max;
	terms->weight = now.weight;
	terms->size = now.size;
	terms->deadline_ms = now.deadline_ms;
	terms->val = READ_ONCE(job->val);
	terms->flags = READ_ONCE(job->flags);
}

/* The rest of it is zero. */
int linmimd_init_job(struct linmimd_job *job, const struct linmimd_terms *terms)
{
	job->owner = linmimd_caller();
	job_start_meter(&job->meters[LINMIMD_OUT], ktime_get_ns());
	job->meters[LINMIMD_IN] = job->meters[LINMIMD_OUT];
	return linmimd_change_job(job, terms);
}

/* Whether the caller may change a job, or put a socket in it. */
bool linmimd_may_steer(const struct linmimd_job *job)
{
	return linmimd_is_admin() || (job->id >= LINMIMD_SOCKET_JOBS &&
				      READ_ONCE(job->flags) & LINMIMD_BOUND &&
				      job->owner == linmimd_caller());
}

int linmimd_administer(const struct linmimd_job_entry *entry)
{
	struct linmimd_job *job;
	int err = 0;

	if (entry->op == LINMIMD_JOB_SEEK)
		return 0;
	if (entry->op != LINMIMD_JOB_CHANGE && !linmimd_is_admin())
		return -EPERM;
	switch (entry->op) {
	case LINMIMD_JOB_ADD:
		if (!entry->id || entry->id >= LINMIMD_SOCKET_JOBS)
			return -EINVAL;
		err = linmimd_make_job(entry->id, &entry->terms, &job);
		if (err)
			return err;
		job->keeper = entry->keeper;
		memcpy(job->name, entry->name, sizeof(job->name) - 1);
		linmimd_keep_job(job, true);
		break;
	case LINMIMD_JOB_CHANGE:
		job = linmimd_get_job(entry->id);
		if (!job)
			return -ESRCH;
		err = linmimd_may_steer(job) ? linmimd_change_job(job, &entry->terms) : -EPERM;
		break;
	case LINMIMD_JOB_END:
		job = linmimd_get_job(entry->id);
		if (!job)
			return -ESRCH;
		linmimd_keep_job(job, false);
		break;
	case LINMIMD_POLICY_CHANGED:
		atomic64_set(&linmimd_policy_changed_us, tcp_clock_us());
		return 0;
	default:
		return -EINVAL;
	}
	linmimd_put_job(job);
	return err;
}

void linmimd_tally(struct linmimd_job *job, enum linmimd_way way, const struct job_member *member,
		   u32 bytes)
{
	struct linmimd_tally *lane = &job->lanes[raw_smp_processor_id() % LINMIMD_LANES].ways[way];
	/* A meter that is being rewritten misweighs only these bytes. */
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
	job_judge_deadline(meter, &job->terms, linmimd_clock_ms(job->flags), clock->rtt_ns);
}

/* Nobody waits for the lock, and it is tried only when a tick is due. */
void linmimd_tick(struct linmimd_job *job, enum linmimd_way way, const struct job_clock *clock)
{
	struct job_meter *meter = &job->meters[way];

	/* If this is stale, the next packet ticks. */
	if (!data_race(job_tick_is_due(meter, clock->now_ns)) || !linmimd_try_lock_job(job))
		return;
	if (job_tick_is_due(meter, clock->now_ns))
		linmimd_tick_meter(job, way, meter, clock);
	linmimd_unlock_job(job);
}

/* It ticks a copy, so that no reader can steer the job. */
static void linmimd_show_traffic(const struct linmimd_job *job, enum linmimd_way way,
				 struct linmimd_job_traffic *traffic)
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
	traffic->bytes = meter.seen.bytes;
	traffic->rate = meter.usual;
	traffic->min = meter.min;
	traffic->unmet = job_is_unmet(&meter);
	traffic->hungry = clock.now_ns < meter.hungry_ns + JOB_USUAL_NS;
	traffic->bid_ppm = meter.usual || traffic->unmet ? fx_mul(bid, LINMIMD_VAL_ONE) : 0;
}

void linmimd_show_job(struct linmimd_job *job, struct linmimd_job_entry *entry)
{
	/* Without the lock, what is shown may be of two moments. */
	bool locked = linmimd_lock_job(job);

	entry->id = job->id;
	entry->op = 0;
	memcpy(entry->name, job->name, sizeof(entry->name));
	linmimd_terms_of(job, &entry->terms);
	entry->keeper = job->keeper;
	entry->kept = job->kept;
	entry->sockets = linmimd_job_sockets(job);
	linmimd_show_traffic(job, LINMIMD_OUT, &entry->sent);
	linmimd_show_traffic(job, LINMIMD_IN, &entry->received);
	if (locked)
		linmimd_unlock_job(job);
}
