// SPDX-License-Identifier: GPL-2.0-or-later
/* How the stack is spending a flow's window, and telling it how to; see mimd_pace.h. */
#include "jobs.h"

/* Packets that are sparser than this ask to be acknowledged one by one. */
#define SPARSE_PACKETS_PER_SEC	64

/* Whether something else keeps the flow from filling its window, such as its application. */
static bool linmimd_is_limited(const struct sock *sk)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	u64 used = tcp_sk(sk)->max_packets_out;

	if (mimd_is_starting(&ca->flow))
		return mimd_packets(&ca->flow) >= 2 * used + 2;
	return mimd_packets(&ca->flow) > used + used / 2 + MIMD_LEAST_FLIGHT;
}

/* What is known of the flow at any time. */
struct mimd_news linmimd_situation(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return (struct mimd_news){
		.burst		= linmimd_burst(sk),
		.limited	= linmimd_is_limited(sk),
		.drained	= tp->write_seq == tp->snd_una,
		.prompt_acks	= linmimd_has_cwr(tp),
		.crowd		= linmimd_crowd(sk),
	};
}

void linmimd_set_pace(struct sock *sk, const struct mimd_news *news)
{
	struct linmimd_ticket *ticket = linmimd_ticket(sk);
	struct linmimd *ca = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	struct mimd_pace pace;
	bool prompt;
	u64 rate, ration = linmimd_ration(sk);

	/* Slow start has whole packets, so less than one is a matter of pace. */
	ca->flow.window = fx_min(ca->flow.window, fx_max(ration, FX_ONE));
	pace = mimd_next_pace(&ca->flow, news, linmimd_srtt_us(tp),
			      mimd_needs_random(&ca->flow) ? get_random_u32() : 0);
	rate = mimd_rate(&ca->flow, pace, tp->mss_cache);
	if (ticket) {
		u64 ceiling = linmimd_ceiling(ticket);

		ticket->held = rate > ceiling;
		rate = min(rate, ceiling);
	}
	pace.flight = mimd_most_flight(pace.flight, ticket && ticket->held ? 0 : ca->flow.window, rate,
				       linmimd_srtt_us(tp), tp->mss_cache);
	if (ration != MIMD_NO_RATION)
		rate = fx_min(rate, fx_div64(fx_mul(ration * tp->mss_cache, USEC_PER_SEC),
					     linmimd_srtt_us(tp)) + 1);
	/* A delayed ACK would hide the queue. Linux answers CWR at once. */
	prompt = rate < (u64)SPARSE_PACKETS_PER_SEC * tp->mss_cache;
	rate = min_t(u64, rate, READ_ONCE(sk->sk_max_pacing_rate));
	if (linmimd_pace_by_acks(sk, news, &pace.flight, &rate))
		prompt = true;
	else
		linmimd_pace_by_timer(sk);
	WRITE_ONCE(sk->sk_pacing_rate, rate);
	tcp_snd_cwnd_set(tp, clamp(tp->snd_cwnd_clamp, 1U, pace.flight));
	ca->ecn.prompt = prompt && linmimd_has_cwr(tp);
	linmimd_choose_cwr(sk, tp->snd_nxt);
}
