// SPDX-License-Identifier: GPL-2.0-or-later
/* A flow as a member of a job: which job that is, what it adds to the meter, and what it bids. */
#include "jobs.h"

/* For a flow that has just changed its job. */
void linmimd_take_part(struct linmimd_ticket *ticket, const struct linmimd_job *job, u32 snd_nxt,
		       u32 rcv_nxt)
{
	int way;

	ticket->parts[LINMIMD_OUT].seq = snd_nxt;
	ticket->parts[LINMIMD_IN].seq = rcv_nxt;
	for (way = 0; job && way < LINMIMD_WAYS; way++)
		ticket->parts[way].member.price = READ_ONCE(job->meters[way].price);
	ticket->changes = 0;
	ticket->founder = false;
}

u32 linmimd_val_or_default(u32 val)
{
	return val && val <= LINMIMD_VAL_ONE ? val : READ_ONCE(linmimd_settings.default_val_ppm);
}

/* What this end makes of the flow. It is 0 where a weight is all that it bids by. */
u32 linmimd_own_val(const struct sock *sk, const struct linmimd_ticket *ticket)
{
	const struct linmimd_job *job = linmimd_job(ticket);

	if (job && !linmimd_is_stated(sk)) {
		u32 val = READ_ONCE(job->val);

		/* A change of terms may show a round late. */
		if (val || (data_race(job->terms.weight) && !READ_ONCE(ticket->local)))
			return val;
	}
	return linmimd_val_or_default(READ_ONCE(ticket->val));
}

/* A flow for which no rule is left keeps its value, but leaves the rule's job. */
void linmimd_ask_policy(struct sock *sk)
{
	struct linmimd_ticket *ticket = linmimd_ticket(sk);
	u32 val = linmimd_policy_val(sk), id = 0;
	struct linmimd_job *job = NULL;

	if (val && !linmimd_is_stated(sk))
		linmimd_set_val(sk, val);
	if (ticket)
		ticket->asked_us = tcp_clock_us();
	if (!linmimd_has_started(inet_csk_ca(sk)) || (ticket && ticket->chosen))
		return;
	if (val)
		id = linmimd_policy_job(sk);
	if (id && id < LINMIMD_SOCKET_JOBS)
		job = linmimd_get_job(id);
	if (job)
		ticket = linmimd_need_ticket(sk);
	if (!ticket) {
		linmimd_put_job(job);
		return;
	}
	linmimd_join(sk, ticket, job);
	ticket->asked_us = tcp_clock_us();
}

/* Asks again if the policy has changed: since the last time, or else in this round. */
bool linmimd_follow_policy(struct sock *sk)
{
	const struct linmimd_ticket *ticket = linmimd_ticket(sk);
	const struct linmimd *ca = inet_csk_ca(sk);
	u64 now_us = tcp_sk(sk)->tcp_mstamp, since_us = now_us - (u32)(now_us - ca->round_start_us);

	if (ticket && ticket->asked_us)
		since_us = ticket->asked_us;
	if (atomic64_read(&linmimd_policy_changed_us) < since_us)
		return false;
	linmimd_ask_policy(sk);
	return true;
}

/* A socket is without a route for a moment whenever routes change, so what was once seen is kept. */
static void linmimd_note_route(const struct sock *sk, struct linmimd_ticket *ticket)
{
	if (linmimd_route_is_local(sk))
		WRITE_ONCE(ticket->local, true);
}

/* Adds the flow's new bytes to its job, if it has one. */
void linmimd_count(const struct sock *sk, struct linmimd_ticket *ticket, enum linmimd_way way,
		   u32 burst)
{
	struct linmimd_job *job = linmimd_job(ticket);
	const struct tcp_sock *tp = tcp_sk(sk);
	struct linmimd_part *part = &ticket->parts[way];
	u32 seq = way == LINMIMD_OUT ? tp->snd_nxt : tp->rcv_nxt;
	struct job_clock clock = {
		.now_ns	= tp->tcp_clock_cache,
		.rtt_ns	= (u64)linmimd_srtt_us(tp) * NSEC_PER_USEC,
		.burst	= burst,
		.flows	= ticket->flows,
	};

	if (!job)
		return;
	linmimd_note_route(sk, ticket);
	if (ticket->local) {
		part->seq = seq;
		return;
	}
	/* A wish waits for its turn, and then travels. */
	if (way == LINMIMD_IN)
		clock.lag_ns = 2 * clock.rtt_ns;
	if (after(seq, part->seq))
		linmimd_tally(job, way, &part->member, seq - part->seq);
	part->seq = seq;
	linmimd_tick(job, way, &clock);
}

void linmimd_meter_ack(struct sock *sk, const struct mimd_news *news)
{
	struct linmimd_ticket *ticket;

	if (compat_bits(tcp_sk(sk), rx_opt.saw_unknown))
		linmimd_hear_peer(sk);
	ticket = linmimd_ticket(sk);
	if (ticket)
		linmimd_count(sk, ticket, LINMIMD_OUT, news->burst * tcp_sk(sk)->mss_cache);
}

/* Whoever the cap binds bids no more by any terms than by the highest value that he may state. */
u64 linmimd_bound(const struct linmimd_ticket *ticket, enum linmimd_way way, u64 bid, u32 mss)
{
	if (!linmimd_job_is(ticket, LINMIMD_BOUND))
		return bid;
	return min(bid, job_curve(READ_ONCE(linmimd_settings.max_unprivileged_val_ppm),
				  fx_exp2_q16(ticket->parts[way].member.size), mss));
}

/* 0 if the flow has nothing but a value. */
u64 linmimd_job_bid(const struct sock *sk, const struct linmimd_ticket *ticket,
		    enum linmimd_way way, u32 mss)
{
	const struct linmimd_job *job = linmimd_metering_job(ticket);
	u64 bid;

	/* The law takes any figures, so a torn one costs only one round's bid. */
	if (!job || !data_race(job_has_terms(&job->terms)))
		return 0;
	/* The same. */
	bid = data_race(job_member_bid(job_bid(&job->terms, &job->meters[way],
					       linmimd_own_val(sk, ticket), mss),
				       &job->meters[way], &ticket->parts[way].member));
	return linmimd_bound(ticket, way, bid, mss);
}

/* Whether a guarantee, a deadline or a weight, of either end, may raise the flow's bid. */
bool linmimd_bids_beyond_val(const struct sock *sk)
{
	const struct linmimd_ticket *ticket = linmimd_ticket(sk);
	const struct linmimd_job *job = ticket ? linmimd_metering_job(ticket) : NULL;
	u32 flags = job ? READ_ONCE(job->flags) : LINMIMD_BOUND;

	if (flags & LINMIMD_BOUND)
		return false;
	/* A change of terms may show a packet late. */
	return data_race(job->meters[LINMIMD_OUT].min | job->terms.weight) ||
	       (flags & LINMIMD_RECEIVER_MAY_RAISE && ticket->peer.bid);
}

/* Bytes a second. */
u64 linmimd_ceiling(const struct linmimd_ticket *ticket)
{
	const struct linmimd_job *job = linmimd_metering_job(ticket);
	/* The next ACK reads it again. */
	u64 own = job ? data_race(job->meters[LINMIMD_OUT].ceiling) : 0;

	return min(own ?: U64_MAX, ticket->peer.ceiling ?: U64_MAX);
}

u8 linmimd_crowd(const struct sock *sk)
{
	const struct linmimd_ticket *ticket = linmimd_ticket(sk);

	return ticket ? job_crowd(ticket->flows) : 0;
}

/* Called before each round ends. */
void linmimd_place_bid(struct sock *sk, const struct mimd_news *news)
{
	u32 mss = tcp_sk(sk)->mss_cache, changes;
	struct linmimd *ca = inet_csk_ca(sk);
	const struct linmimd_job *job;
	struct linmimd_ticket *ticket;
	struct job_member *member;
	bool busy, held;
	u64 before;

	linmimd_follow_policy(sk);
	ticket = linmimd_ticket(sk);
	if (!ticket)
		return;
	linmimd_note_route(sk, ticket);
	member = &ticket->parts[LINMIMD_OUT].member;
	before = ticket->last_bid;
	busy = ca->state < LINMIMD_APP_LIMITED && !news->drained;
	held = busy && ticket->held;
	job_follow_flow(member, &ca->flow, before, held, mimd_rtt_us(news), mss);
	member->hungry = held || (busy && !news->limited);

	job = linmimd_job(ticket);
	ticket->bid = linmimd_job_bid(sk, ticket, LINMIMD_OUT, mss);
	ticket->flows = job && ticket->bid ? linmimd_job_sockets(job) : 0;
	ticket->bid = linmimd_heeded_bid(sk, ticket, ticket->bid);
	ticket->last_bid = ticket->bid ?: job_curve(linmimd_val(sk), fx_exp2_q16(member->size), mss);

	/* As with the socket option, only the administrator can cause a new start. */
	changes = job ? READ_ONCE(job->changes) : 0;
	if (changes != ticket->changes && before && !mimd_is_starting(&ca->flow) &&
	    !linmimd_job_is(ticket, LINMIMD_BOUND))
		mimd_revalue(&ca->flow, before >> JOB_PRICE_SHIFT, ticket->last_bid >> JOB_PRICE_SHIFT);
	ticket->changes = changes;
}

/*
 * A local flow has no terms to raise its bid, yet may carry all that they are for, as to a proxy.
 * Its only delay is that of a reader who holds ACKs back, which must not starve it.
 */
static bool linmimd_feeds_job(const struct linmimd_ticket *ticket)
{
	const struct linmimd_job *job = READ_ONCE(ticket->local) ? linmimd_job(ticket) : NULL;

	/* A change of terms may show a round late. */
	return job && data_race(job_has_terms(&job->terms));
}

struct mimd_params linmimd_params(const struct sock *sk)
{
	struct mimd_params params = linmimd_host_params();
	const struct linmimd_ticket *ticket;

	params.val_ppm = linmimd_val(sk);
	ticket = linmimd_ticket(sk);
	if (!ticket)
		return params;
	params.bid = ticket->bid;
	if (linmimd_feeds_job(ticket))
		params.delay_target_us = 0;
	return params;
}

/* Adds what the law does not know. The socket need not be locked. */
void linmimd_describe_terms(const struct sock *sk, struct linmimd_info *info)
{
	const struct linmimd_ticket *ticket;
	const struct linmimd_job *job;

	info->val = linmimd_val(sk);
	info->bid_ppb = div_u64((u64)READ_ONCE(linmimd_settings.epsilon_ppm) * info->val, 1000);
	info->flags &= LINMIMD_UNMARKED | LINMIMD_NO_ECHO | LINMIMD_SWITCHED;
	if (linmimd_is_unhooked(sk))
		info->flags |= LINMIMD_UNHOOKED;
	rcu_read_lock();
	ticket = linmimd_ticket(sk);
	if (ticket) {
		job = linmimd_job(ticket);
		info->job = job && job->id <= U16_MAX ? job->id : 0;
		/* Flags are only shown, so they may be stale. */
		info->flags |= data_race(linmimd_wish_flags(ticket));
		if (data_race(ticket->bid || ticket->peer.ceiling))	/* this too */
			info->flags |= LINMIMD_JOB_BID;
	}
	rcu_read_unlock();
}
