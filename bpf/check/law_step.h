/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One call of the law, which a test makes both natively and in BPF. Only tests build this folder. */
#ifndef LINMIMD_CHECK_LAW_STEP_H
#define LINMIMD_CHECK_LAW_STEP_H

#include <linmimd/job_bid.h>
#include <linmimd/mimd_pace.h>

enum law_call {
	LAW_INIT, LAW_ANSWER, LAW_END_ROUND, LAW_PACE, LAW_PRICE, LAW_RESTART, LAW_REVALUE, LAW_RESUME,
	LAW_MEASURE, LAW_TICK, LAW_FOLLOW, LAW_BID, LAW_CALLS
};

struct law_step {
	struct mimd_flow flow __attribute__((__aligned__(8)));
	struct job_meter meter;
	struct job_member member;
	__u64 result;

	struct mimd_params params;
	struct mimd_news news;
	struct job_terms terms;
	struct job_tally tally;
	struct job_clock clock;
	__u64 wide;
	__u32 first;
	__u32 second;
	__u32 mss;
	__u32 call;
};

static inline __attribute__((__always_inline__)) void law_take_step(struct law_step *s)
{
	struct mimd_pace pace;

	switch (s->call) {
	case LAW_INIT:
		mimd_init(&s->flow, &s->params, s->first, s->second);
		break;
	case LAW_ANSWER:
		mimd_answer(&s->flow, &s->params, &s->news);
		break;
	case LAW_END_ROUND:
		mimd_end_round(&s->flow, &s->params, &s->news, s->first);
		break;
	case LAW_PACE:
		pace = mimd_next_pace(&s->flow, &s->news, s->first, s->second);
		s->result = mimd_rate(&s->flow, pace, s->mss) + pace.flight +
			    mimd_most_burst(&s->flow, &s->news);
		break;
	case LAW_PRICE:
		s->result = mimd_price(&s->flow);
		break;
	case LAW_RESTART:
		mimd_restart(&s->flow, s->first);
		break;
	case LAW_REVALUE:
		mimd_revalue(&s->flow, s->first, s->second);
		break;
	case LAW_RESUME:
		mimd_resume(&s->flow, s->first, s->second);
		break;
	case LAW_MEASURE:
		mimd_measure(&s->flow, &s->news, s->first, s->second);
		s->result = s->news.queue_us;
		break;
	case LAW_TICK:
		job_tick(&s->meter, &s->tally, job_min(&s->terms, s->tally.bytes, s->wide), s->terms.max,
			 &s->clock);
		break;
	case LAW_FOLLOW:
		job_follow_flow(&s->member, &s->flow, s->wide, s->second & 1, s->first, s->mss);
		break;
	default:
		s->result = job_member_bid(job_bid(&s->terms, &s->meter, s->params.val_ppm, s->mss),
					   &s->meter, &s->member);
	}
}

#endif /* LINMIMD_CHECK_LAW_STEP_H */
