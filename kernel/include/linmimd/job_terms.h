/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a job asks for. Rates are bytes of goodput a second, and a term of 0 is absent. */
#ifndef LINMIMD_JOB_TERMS_H
#define LINMIMD_JOB_TERMS_H

#include "fixed.h"

/*
 * A deadline is planned for 1 / _MARGIN more than its size, which leaves room for a protocol's own
 * bytes and for the last round trips. A job that is late hurries as if 1 / _LAST of its time were
 * left, so that the rate it asks for has a bound.
 */
#define JOB_MARGIN	20
#define JOB_LAST	32

struct job_terms {
	__u64 min;
	__u64 max;
	__u64 weight;

	__u64 size;		/* bytes, from the job's start; under 2^52 */
	__u64 deadline_ms;
	__u64 span_ms;		/* the time that was left when the deadline was set */
};

static inline __u32 job_has_terms(const struct job_terms *terms)
{
	return (terms->min | terms->max | terms->weight | terms->size) != 0;
}

/* The rate that the guarantee and the deadline call for, once so many bytes are done. */
static inline __u64 job_min(const struct job_terms *terms, __u64 done, __u64 now_ms)
{
	__u64 left = fx_excess(terms->size + fx_div64(terms->size, JOB_MARGIN), done);
	__u64 left_ms = fx_max(fx_excess(terms->deadline_ms, now_ms), terms->span_ms / JOB_LAST + 1);
	__u64 min = fx_max(terms->min, fx_div64(left * 1000, left_ms));

	return terms->max ? fx_min(min, terms->max) : min;
}

#endif /* LINMIMD_JOB_TERMS_H */
