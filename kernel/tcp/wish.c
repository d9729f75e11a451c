// SPDX-License-Identifier: GPL-2.0-or-later
/* Both ends of a download's terms. job_wish.h has the exchange. */
#include "jobs.h"

static struct job_wish linmimd_wish(u32 word, u64 bid, u64 ceiling)
{
	return (struct job_wish){
		.kind		= WISH_KIND,
		.length		= sizeof(struct job_wish),
		.exid		= htons(WISH_EXID),
		.word		= htonl(word),
		.bid		= htons(wish_encode(bid)),
		.ceiling	= htons(wish_encode(ceiling)),
	};
}

static void linmimd_hear_reply(struct linmimd_ticket *ticket, const struct job_wish *reply)
{
	struct job_member *member = &ticket->parts[LINMIMD_IN].member;

	ticket->wish.unanswered = 0;
	ticket->wish.heard = true;
	ticket->wish.refused = ntohl(reply->word) & WISH_REFUSED;
	member->hungry = !!(ntohl(reply->word) & WISH_HUNGRY);
	member->price = min_t(u64, wish_decode(ntohs(reply->bid)), JOB_TOP) >> JOB_PRICE_SHIFT;
}

/* Takes in what has come, of either kind. Returns whether a reply is due. */
static bool linmimd_read_mail(struct sock *sk)
{
	struct linmimd_ticket *ticket;
	struct job_wish wish;
	u32 val;

	if (!linmimd_take_wish(sk, &wish))
		return false;
	if (ntohl(wish.word) & WISH_REPLY) {
		ticket = linmimd_ticket(sk);
		if (ticket)
			linmimd_hear_reply(ticket, &wish);
		return false;
	}
	val = ntohl(wish.word) & WISH_VAL;
	if (!val || val > LINMIMD_VAL_ONE || compat_is_signed(sk))
		return false;
	ticket = linmimd_need_ticket(sk);
	if (!ticket)
		return false;
	WRITE_ONCE(ticket->peer.val, val);
	ticket->peer.bid = min_t(u64, wish_decode(ntohs(wish.bid)), JOB_TOP);
	ticket->peer.ceiling = wish_decode(ntohs(wish.ceiling));
	if (ticket->peer.ceiling)
		ticket->peer.ceiling = max_t(u64, ticket->peer.ceiling, JOB_LEAST_CEILING);
	ticket->peer.heard_us = tcp_sk(sk)->tcp_mstamp;
	ticket->peer.reply_due = true;
	return true;
}

void linmimd_hear_peer(struct sock *sk)
{
	if (linmimd_read_mail(sk))
		compat_send_ack(sk, tcp_sk(sk)->rcv_nxt);
}

/* A receiver's value may always lower ours. */
u32 linmimd_heeded_val(const struct linmimd_ticket *ticket, u32 val)
{
	u32 wished = READ_ONCE(ticket->peer.val);

	if (!wished || !linmimd_job_is(ticket, LINMIMD_RECEIVER_MAY_RAISE))
		return wished ? min(wished, val) : val;
	if (linmimd_job_is(ticket, LINMIMD_BOUND))
		return min(wished, max(val, READ_ONCE(linmimd_settings.max_unprivileged_val_ppm)));
	return wished;
}

/*
 * So may its bid. Either is 0 for a value's curve. The top value alone asks for all that can be had,
 * so it takes nothing from a guarantee or a weight of ours. A bid depends on the rate, and raises
 * ours only while it is fresh.
 */
u64 linmimd_heeded_bid(const struct sock *sk, struct linmimd_ticket *ticket, u64 bid)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u64 rate, ours, wished;
	bool may_raise;

	if (!ticket->peer.val)
		return bid;
	rate = fx_exp2_q16(ticket->parts[LINMIMD_OUT].member.size);
	may_raise = linmimd_job_is(ticket, LINMIMD_RECEIVER_MAY_RAISE) &&
		    (!ticket->peer.bid || tp->tcp_mstamp < ticket->peer.heard_us + WISH_MOST_GAP_US);
	ours = bid ?: job_curve(linmimd_own_val(sk, ticket), rate, tp->mss_cache);
	wished = ticket->peer.bid ?: job_curve(ticket->peer.val, rate, tp->mss_cache);
	if (!ticket->peer.bid && ticket->peer.val == LINMIMD_VAL_ONE)
		wished = max(wished, ours);
	bid = bid || ticket->peer.bid ? wished : 0;

	if (may_raise)
		ours = max(ours, linmimd_bound(ticket, LINMIMD_OUT, wished, tp->mss_cache));
	ticket->peer.refused = wished > ours + ours / 8;
	return min(bid, ours);
}

/* What Linux sends as one at the flow's rate. */
static u32 linmimd_download_burst(const struct sock *sk, const struct linmimd_ticket *ticket)
{
	u64 bytes = BIT_ULL(ticket->parts[LINMIMD_IN].member.size >> 16) / MSEC_PER_SEC;

	return max_t(u32, min_t(u64, bytes, GSO_LEGACY_MAX_SIZE),
		     inet_csk(sk)->icsk_ack.rcv_mss);
}

/* A flow that states nothing has nothing to wish. */
static struct linmimd_ticket *linmimd_wisher(struct sock *sk)
{
	struct linmimd_ticket *ticket = linmimd_ticket(sk);

	if (ticket)
		linmimd_count(sk, ticket, LINMIMD_IN, linmimd_download_burst(sk, ticket));
	if (tcp_sk(sk)->bytes_received < WISH_LEAST_BYTES)
		return NULL;
	if (!ticket)
		return linmimd_need_ticket(sk);
	return linmimd_job(ticket) || ticket->val || ticket->wish.made ? ticket : NULL;
}

static void linmimd_follow_download(const struct sock *sk, struct linmimd_ticket *ticket,
				    u64 elapsed_us)
{
	u32 bytes = tcp_sk(sk)->rcv_nxt - ticket->wish.seq;
	struct job_member *member = &ticket->parts[LINMIMD_IN].member;
	u64 rate = fx_div64((u64)bytes * USEC_PER_SEC, elapsed_us);

	if (ticket->wish.made)
		rate = fx_blend(fx_exp2_q16(member->size), rate,
				fx_ratio(elapsed_us, elapsed_us + MIMD_RATE_US));
	else
		rate = fx_div64((u64)WISH_LEAST_BYTES * USEC_PER_SEC,
				linmimd_srtt_us(tcp_sk(sk)));
	if (!ticket->wish.steers)
		member->size = fx_log2_q16(rate | 1);
}

/* A path might drop what has the option, so two ACKs in a row never do. */
static void linmimd_make_wish(const struct sock *sk, struct linmimd_ticket *ticket,
			      struct linmimd_packet *packet)
{
	const struct linmimd_job *job = linmimd_metering_job(ticket);
	const struct tcp_sock *tp = tcp_sk(sk);
	u64 elapsed_us = tp->tcp_mstamp - ticket->wish.sent_us, bid = 0, ceiling = 0;
	/* A change of terms may show one wish late. */
	bool val_alone = !job || !data_race(job_has_terms(&job->terms));
	u32 val = linmimd_own_val(sk, ticket);
	struct job_wish wish;

	if (ticket->wish.just_sent || tp->rcv_nxt == ticket->wish.seq ||
	    elapsed_us < wish_gap_us(linmimd_srtt_us(tp), ticket->wish.unanswered,
				     val_alone && val == ticket->wish.val)) {
		ticket->wish.just_sent = false;
		return;
	}
	linmimd_follow_download(sk, ticket, elapsed_us);
	if (!val_alone) {
		ticket->flows = linmimd_job_sockets(job);
		/* A torn figure holds only until the next wish. */
		ceiling = data_race(job->meters[LINMIMD_IN].ceiling);
		/* The same. */
		if (val < LINMIMD_VAL_ONE || data_race(job->meters[LINMIMD_IN].min | job->terms.weight))
			bid = linmimd_job_bid(sk, ticket, LINMIMD_IN, inet_csk(sk)->icsk_ack.rcv_mss);
	}
	wish = linmimd_wish(max(val, 1U), bid, ceiling);
	if (!linmimd_append_wish(packet, &wish))
		return;
	ticket->wish.sent_us = tp->tcp_mstamp;
	ticket->wish.seq = tp->rcv_nxt;
	ticket->wish.val = val_alone ? val : 0;
	ticket->wish.unanswered += ticket->wish.unanswered < U8_MAX;
	ticket->wish.just_sent = true;
	ticket->wish.made = true;
}

static void linmimd_reply(struct linmimd_ticket *ticket, struct linmimd_packet *packet)
{
	const struct job_member *member = &ticket->parts[LINMIMD_OUT].member;
	struct job_wish reply = linmimd_wish(WISH_REPLY | (ticket->peer.refused ? WISH_REFUSED : 0) |
					     (member->hungry ? WISH_HUNGRY : 0),
					     (u64)member->price << JOB_PRICE_SHIFT, 0);

	ticket->peer.reply_due = !linmimd_append_wish(packet, &reply);
}

/* The packet is a pure ACK. */
void linmimd_tell_peer(struct sock *sk, struct linmimd_packet *packet)
{
	struct linmimd_ticket *ticket;

	if (!linmimd_has_val(sk))
		return;
	ticket = linmimd_ticket(sk);
	if (ticket && ticket->peer.reply_due) {
		linmimd_reply(ticket, packet);
		return;
	}
	/* A reply acknowledges nothing, so no callback has run for it. */
	if (ticket && ticket->wish.unanswered)
		linmimd_read_mail(sk);
	ticket = linmimd_wisher(sk);
	if (!ticket)
		return;
	/* A signed header cannot be altered. */
	if (compat_is_signed(sk))
		ticket->wish.unanswered = U8_MAX;
	else
		linmimd_make_wish(sk, ticket, packet);
}

u8 linmimd_wish_flags(const struct linmimd_ticket *ticket)
{
	const struct linmimd_job *job = linmimd_job(ticket);
	/* A window can do all that slows a sender, and nothing more. */
	bool needs_peer = !ticket->wish.steers || (job && (job->meters[LINMIMD_IN].min | job->terms.weight));

	return (needs_peer && ticket->wish.unanswered > 2 * WISH_PATIENCE ? LINMIMD_UNHEEDED : 0) |
	       (ticket->wish.refused ? LINMIMD_NOT_RAISED : 0) |
	       (ticket->peer.val ? LINMIMD_PEER_TERMS : 0);
}
