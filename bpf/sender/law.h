/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The larger steps of the law, as global functions. The verifier checks each of those once, where
 * it would check an inlined copy for every path that leads to it. They cannot be handed a socket's
 * memory, so they work on a copy of the flow.
 */
#ifndef LINMIMD_SENDER_LAW_H
#define LINMIMD_SENDER_LAW_H

#include "kernel.h"

#pragma clang attribute push(__attribute__((always_inline)), apply_to = function)
#include <linmimd/fixed.h>
#pragma clang attribute pop

__noinline u64 law_exp2(s64 log)
{
	return fx_exp2_q16(log);
}

#define fx_exp2_q16	law_exp2

#pragma clang attribute push(__attribute__((always_inline)), apply_to = function)
#include <linmimd/job_bid.h>
#include <linmimd/mimd_pace.h>
#include <linmimd/mimd_ration.h>
#pragma clang attribute pop

/* Its type alone would have it read a byte at a time. */
#define ALIGNED(flow)	((struct mimd_flow *)__builtin_assume_aligned(flow, 8))

__noinline int law_measure(struct mimd_flow *flow, struct mimd_news *news, u32 rtt_us, u32 back_us)
{
	if (flow && news)
		mimd_measure(ALIGNED(flow), news, rtt_us, back_us);
	return 0;
}

__noinline int law_answer(struct mimd_flow *flow, const struct mimd_params *params,
			  const struct mimd_news *news)
{
	if (flow && params && news)
		mimd_answer(ALIGNED(flow), params, news);
	return 0;
}

__noinline int law_end_round(struct mimd_flow *flow, const struct mimd_params *params,
			     const struct mimd_news *news, u32 round_us)
{
	if (flow && params && news)
		mimd_end_round(ALIGNED(flow), params, news, round_us);
	return 0;
}

__noinline int law_init(struct mimd_flow *flow, const struct mimd_params *params, u32 packets,
			u32 rtt_us)
{
	if (flow && params)
		mimd_init(ALIGNED(flow), params, packets, rtt_us);
	return 0;
}

__noinline int law_next_pace(const struct mimd_flow *flow, const struct mimd_news *news,
			     u32 srtt_us, u32 random, struct mimd_pace *pace)
{
	if (flow && news && pace)
		*pace = mimd_next_pace(ALIGNED(flow), news, srtt_us, random);
	return 0;
}

__noinline u32 law_most_flight(u32 flight, u64 window, u64 rate, u32 srtt_us, u32 mss)
{
	return mimd_most_flight(flight, window, rate, srtt_us, mss);
}

__noinline u64 law_price(const struct mimd_flow *flow)
{
	return flow ? mimd_price(ALIGNED(flow)) : 0;
}

/* A function has five arguments at most, so mss_held is 2 * mss + held. */
__noinline int law_follow_flow(struct job_member *member, struct mimd_flow *flow, u64 bid,
			       u32 rtt_us, u32 mss_held)
{
	if (member && flow)
		job_follow_flow(member, ALIGNED(flow), bid, mss_held & 1, rtt_us, mss_held >> 1);
	return 0;
}

__noinline int law_tick(struct job_meter *meter, const struct job_tally *total, u64 min, u64 max,
			const struct job_clock *clock)
{
	if (meter && total && clock)
		job_tick(meter, total, min, max, clock);
	return 0;
}

__noinline int law_judge_deadline(struct job_meter *meter, const struct job_terms *terms,
				  u64 now_ms, u64 rtt_ns)
{
	if (meter && terms)
		job_judge_deadline(meter, terms, now_ms, rtt_ns);
	return 0;
}

__noinline u64 law_ration_at(const struct mimd_ration *ration, u64 now_us)
{
	return ration ? mimd_ration_at(ration, now_us) : MIMD_NO_RATION;
}

__noinline int law_teach_ration(struct mimd_ration *ration, const struct mimd_flow *flow,
				const struct mimd_params *params, const struct mimd_news *news,
				const struct mimd_lesson *lesson)
{
	if (ration && flow && params && news && lesson)
		mimd_teach_ration(ration, ALIGNED(flow), params, news, lesson);
	return 0;
}

__noinline u64 law_curve(u32 val_ppm, u64 rate, u32 mss)
{
	return job_curve(val_ppm, rate, mss);
}

__noinline u64 law_bid(const struct job_terms *terms, const struct job_meter *meter, u32 val_ppm,
		       u32 mss)
{
	return terms && meter ? job_bid(terms, meter, val_ppm, mss) : 0;
}

__noinline u64 law_member_bid(u64 bid, const struct job_meter *meter,
			      const struct job_member *member)
{
	return meter && member ? job_member_bid(bid, meter, member) : 0;
}

/*
 * It does nothing, but the verifier must assume that it may have. So paths that differ only in what
 * they knew of the news become one.
 */
__noinline int linmimd_merge_paths(struct mimd_news *news)
{
	asm volatile("" : : "r"(news) : "memory");
	return 0;
}

#define READING(flow, call) ({ struct mimd_flow copy __aligned(8) = *ALIGNED(flow); call; })
#define CHANGING(flow, call) READING(flow, call; (void)(*ALIGNED(flow) = copy))

#define mimd_measure(flow, ...)		CHANGING(flow, law_measure(&copy, __VA_ARGS__))
#define mimd_answer(flow, ...)		CHANGING(flow, law_answer(&copy, __VA_ARGS__))
#define mimd_end_round(flow, ...)	CHANGING(flow, law_end_round(&copy, __VA_ARGS__))
#define mimd_init(flow, ...)		CHANGING(flow, law_init(&copy, __VA_ARGS__))
#define mimd_price(flow)		READING(flow, law_price(&copy))
#define mimd_next_pace(flow, ...) \
	READING(flow, struct mimd_pace next = {}; law_next_pace(&copy, __VA_ARGS__, &next); next)
#define job_follow_flow(member, flow, bid, held, rtt_us, mss) \
	CHANGING(flow, law_follow_flow(member, &copy, bid, rtt_us, 2 * (mss) + !!(held)))
#define mimd_teach_ration(ration, flow, ...) \
	READING(flow, law_teach_ration(ration, &copy, __VA_ARGS__))
#define mimd_ration_at	law_ration_at
#define job_judge_deadline law_judge_deadline
#define mimd_most_flight law_most_flight
#define job_tick	law_tick
#define job_curve	law_curve
#define job_bid		law_bid
#define job_member_bid	law_member_bid

#endif /* LINMIMD_SENDER_LAW_H */
