/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The host's table of jobs. */
#ifndef LINMIMD_SENDER_JOB_TABLE_H
#define LINMIMD_SENDER_JOB_TABLE_H

#include "tcp/jobs.h"

#define JOB_NUMBERS	(U16_MAX + 1)
#define SOCKET_NUMBERS	(JOB_NUMBERS - LINMIMD_SOCKET_JOBS)
#define NOT_ALIVE	(-(1 << 30))
#define LOCK_TRIES	(1 << 16)

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, JOB_NUMBERS);
	__type(key, u32);
	__type(value, struct linmimd_job);
} linmimd_jobs SEC(".maps");

static const struct linmimd_job unborn_job = { .port.users = NOT_ALIVE };

bool linmimd_try_lock_job(struct linmimd_job *job)
{
	return !__sync_val_compare_and_swap(&job->port.lock, 0, 1);
}

static long try_lock(u32 turn, struct linmimd_job **job)
{
	return turn < LOCK_TRIES - 1 && linmimd_try_lock_job(*job);
}

/* BPF's own locks allow no calls. Whoever holds this one may have been preempted, so the wait has a bound. */
bool linmimd_lock_job(struct linmimd_job *job)
{
	return bpf_loop(LOCK_TRIES, try_lock, &job, 0) < LOCK_TRIES;
}

void linmimd_unlock_job(struct linmimd_job *job)
{
	__sync_lock_test_and_set(&job->port.lock, 0);
}

struct job_search {
	u32 first;
	u32 count;
	u32 found;
};

static long try_number(u32 turn, struct job_search *search)
{
	u32 id = LINMIMD_SOCKET_JOBS + (search->first + turn) % search->count;

	if (bpf_map_lookup_elem(&linmimd_jobs, &id) ||
	    bpf_map_update_elem(&linmimd_jobs, &id, &unborn_job, BPF_NOEXIST))
		return 0;
	search->found = id;
	return 1;
}

/* None is used again soon, and some are left for the administrator. 0 if there is none. */
static __always_inline u32 number_job(void)
{
	struct job_search search = {
		.first = sender_state.next_job,
		.count = linmimd_is_admin() ? SOCKET_NUMBERS : SOCKET_NUMBERS / 8 * 7,
	};

	bpf_loop(search.count, try_number, &search, 0);
	sender_state.next_job = search.found - LINMIMD_SOCKET_JOBS + 1;
	return search.found;
}

int linmimd_make_job(u32 id, const struct linmimd_terms *terms, struct linmimd_job **made)
{
	struct linmimd_job *job;
	int err = 0;

	if (id)
		err = bpf_map_update_elem(&linmimd_jobs, &id, &unborn_job, BPF_NOEXIST);
	else
		id = number_job();
	job = bpf_map_lookup_elem(&linmimd_jobs, &id);
	if (err || !job)
		return err == -EEXIST ? -EEXIST : -ENOBUFS;
	job->id = id;
	job->port.user_ns = current_cred()->user_ns->ns.inum;
	err = linmimd_init_job(job, terms);
	if (err) {
		bpf_map_delete_elem(&linmimd_jobs, &id);
		return err;
	}
	__sync_lock_test_and_set(&job->port.users, 1);
	*made = job;
	return 0;
}

struct linmimd_job *linmimd_get_job(u32 id)
{
	struct linmimd_job *job = bpf_map_lookup_elem(&linmimd_jobs, &id);

	return job && __sync_fetch_and_add(&job->port.users, 1) >= 0 ? job : NULL;
}

/* Another may take it up between the last use and the end. */
void linmimd_put_job(struct linmimd_job *job)
{
	if (job && __sync_fetch_and_sub(&job->port.users, 1) == 1 &&
	    !__sync_val_compare_and_swap(&job->port.users, 0, NOT_ALIVE))
		bpf_map_delete_elem(&linmimd_jobs, &job->id);
}

void linmimd_keep_job(struct linmimd_job *job, bool keep)
{
	job->kept = keep;
	if (__sync_lock_test_and_set(&job->port.kept, keep) == keep)
		return;
	if (keep)
		__sync_fetch_and_add(&job->port.users, 1);
	else
		linmimd_put_job(job);
}

u32 linmimd_job_sockets(const struct linmimd_job *job)
{
	return max(job->port.users - (s32)job->port.kept, 0);
}

static long try_showing(u32 turn, struct job_search *search)
{
	u32 id = search->first + turn;
	const struct linmimd_job *job = bpf_map_lookup_elem(&linmimd_jobs, &id);
	const struct user_namespace *ns;

	if (!job || job->port.users <= 0)
		return 0;
	ns = current_cred()->user_ns;
	if (ns->level && ns->ns.inum != job->port.user_ns)
		return 0;
	search->found = id;
	return 1;
}

int linmimd_list_job(struct linmimd_job_entry *entry)
{
	struct job_search search = { .first = entry->id };
	struct linmimd_job *job;

	bpf_loop(fx_excess(JOB_NUMBERS, search.first), try_showing, &search, 0);
	job = bpf_map_lookup_elem(&linmimd_jobs, &search.found);
	if (!job)
		return -ESRCH;
	linmimd_show_job(job, entry);
	return 0;
}

#endif /* LINMIMD_SENDER_JOB_TABLE_H */
