// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Counting ECN marks, and echoing them so that they can be counted.
 *
 * As a receiver we set ECE on just those ACKs that cover marked packets. A
 * classic sender hears that as well as it would hear a latched ECE.
 *
 * A classic receiver repeats ECE until it sees CWR. So if every packet carries
 * CWR, it too echoes each mark once, at the cost of an ACK for each packet. We
 * cannot ask what kind we have, so we do that from the first mark on, but leave
 * CWR off a few packets. If ECE ends among those, the receiver needs none.
 *
 * Accurate ECN needs none of this: the stack counts the marks at both ends.
 *
 * A flow whose marks did not come back would take every link for free. So one that has heard
 * of none for long marks a packet itself. If that is not echoed either it stops sending ECT,
 * and pays in loss, until a later probe is.
 */
#include "linmimd.h"

/* Of each 2^_PERIOD packets or so, the first 2^_LENGTH are sent without CWR. */
#define TRIAL_PERIOD	8
#define TRIAL_LENGTH	3

/* After this many rounds of nothing but ECE, the receiver must prove itself again. */
#define DOUBTFUL_ROUNDS	7

/*
 * Doubt grows with each round that brings no echo: by _FIRST until one has come, and after that
 * only with loss. From _PROBE it counts rounds, each with a probe, and from _DEAF the pause.
 */
#define DOUBT_FIRST	4
#define DOUBT_PROBE	64
#define DOUBT_DEAF	(DOUBT_PROBE + 5)

static void linmimd_set_ece(struct tcp_sock *tp, bool on)
{
	if (on)
		tp->ecn_flags |= TCP_ECN_DEMAND_CWR;
	else
		tp->ecn_flags &= ~TCP_ECN_DEMAND_CWR;
}

/* Called for each data packet that arrives ECN-capable. */
void linmimd_echo(struct sock *sk, bool marked)
{
	struct linmimd_ecn *ecn = &((struct linmimd *)inet_csk_ca(sk))->ecn;
	struct tcp_sock *tp = tcp_sk(sk);

	if (compat_has_accecn(tp))
		return;
	/*
	 * No ACK may cover both kinds, so first settle the packets before this one.
	 * Their ACK may be delayed, compressed or deferred; in each case nothing
	 * has been sent since they came.
	 */
	if (marked != ecn->rcv_marked && ecn->segs_out == (u8)tp->segs_out) {
		linmimd_set_ece(tp, ecn->rcv_marked);
		compat_send_ack(sk, ecn->rcv_nxt);
	}
	ecn->rcv_nxt = tp->rcv_nxt;
	ecn->segs_out = tp->segs_out;
	ecn->rcv_marked = marked;
	linmimd_set_ece(tp, marked);
}

static u32 linmimd_place_in_period(const struct tcp_sock *tp, u32 seq)
{
	return seq >> ilog2(tp->mss_cache) & (BIT(TRIAL_PERIOD) - 1);
}

/* The sequence number says which packets are on trial, so nothing need be remembered. */
static bool linmimd_on_trial(const struct tcp_sock *tp, u32 seq)
{
	return !(linmimd_place_in_period(tp, seq) >> TRIAL_LENGTH);
}

static bool linmimd_is_probing(const struct linmimd_ecn *ecn)
{
	return ecn->doubt >= DOUBT_PROBE && ecn->doubt < DOUBT_DEAF;
}

/*
 * Linux holds back every ACK while its application is reading another socket. That would stall a
 * reply that is longer than the window.
 */
static bool linmimd_needs_acks(const struct sock *sk)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	const struct tcp_sock *tp = tcp_sk(sk);

	return linmimd_nears_end(sk) &&
	       tp->write_seq - tp->snd_una > (u64)mimd_packets(&ca->flow) * tp->mss_cache;
}

/* Whether the new data that starts at seq is to carry CWR. */
bool linmimd_cwr_is_due(const struct sock *sk, u32 seq)
{
	const struct linmimd_ecn *ecn = &((struct linmimd *)inet_csk_ca(sk))->ecn;
	bool may_latch = ecn->priced || ecn->forgiving || linmimd_is_probing(ecn);
	const struct tcp_sock *tp = tcp_sk(sk);

	return linmimd_has_cwr(tp) &&
	       (((ecn->prompt || (!ecn->exact && may_latch)) && !linmimd_on_trial(tp, seq)) ||
		linmimd_needs_acks(sk));
}

void linmimd_choose_cwr(struct sock *sk, u32 seq)
{
	struct linmimd_ecn *ecn = &((struct linmimd *)inet_csk_ca(sk))->ecn;

	/* The application may write more before the trial's ACKs come, so this is kept until they have. */
	if (linmimd_nears_end(sk))
		ecn->spoiled = 1;
	else if (linmimd_place_in_period(tcp_sk(sk), tcp_sk(sk)->snd_una) >> (TRIAL_PERIOD - 2) == 1)
		ecn->spoiled = 0;
	if (linmimd_cwr_is_due(sk, seq))
		tcp_sk(sk)->ecn_flags |= TCP_ECN_QUEUE_CWR;
	else
		tcp_sk(sk)->ecn_flags &= ~TCP_ECN_QUEUE_CWR;
}

/* Returns the marks that this ACK has shown. */
static u32 linmimd_hear_echo(struct sock *sk, const struct rate_sample *rs)
{
	struct linmimd_ecn *ecn = &((struct linmimd *)inet_csk_ca(sk))->ecn;
	struct tcp_sock *tp = tcp_sk(sk);
	u16 echoed = tp->delivered_ce - ecn->delivered_ce;
	bool continued = ecn->echoing;

	if (!echoed) {
		if (!continued || !rs->acked_sacked)
			return 0;
		if (!tp->sacked_out && linmimd_ca_state(sk) < TCP_CA_Recovery && !ecn->spoiled &&
		    rs->acked_sacked < BIT(TRIAL_LENGTH) && linmimd_on_trial(tp, tp->snd_una - 1) &&
		    linmimd_on_trial(tp, tp->snd_una - rs->acked_sacked * tp->mss_cache))
			ecn->exact = 1;
		ecn->echoing = 0;
		ecn->echo_rounds = 0;
		return 0;
	}
	ecn->delivered_ce = tp->delivered_ce;
	ecn->echoing = 1;
	if (ecn->doubt >= DOUBT_PROBE)
		ecn->forgiving = 2;
	ecn->heard = 1;
	ecn->doubt = 0;
	ecn->probe = 0;
	ecn->deaf = 0;
	if (ecn->forgiving)
		return 0;
	if (!ecn->priced)
		linmimd_peer_is_priced(sk);
	ecn->priced = 1;
	/* A latch still outlasts a mark by the rest of a GSO packet, which a sparse bid cannot bear. */
	if (!linmimd_wants_dense_marks() && !ecn->exact && !compat_has_accecn(tp))
		return !continued || ecn->echo_rounds > 1;
	return echoed;
}

void linmimd_count_marks(struct sock *sk, const struct rate_sample *rs, struct mimd_news *news)
{
	const struct linmimd_ecn *ecn = &((struct linmimd *)inet_csk_ca(sk))->ecn;
	bool priced = ecn->priced;
	u32 marks = linmimd_hear_echo(sk, rs);

	if (!ecn->priced)
		return;
	if (priced)
		linmimd_sample_mark(sk, marks, news);
	else
		linmimd_test_queue(sk);
	if (linmimd_marks_are_classic(sk))
		news->warned = marks;
	else
		news->marked = marks;
}

void linmimd_ecn_round(struct sock *sk)
{
	struct linmimd_ecn *ecn = &((struct linmimd *)inet_csk_ca(sk))->ecn;

	if (ecn->echo_rounds == DOUBTFUL_ROUNDS)
		ecn->exact = 0;
	else if (ecn->echoing)
		ecn->echo_rounds++;
	if (ecn->echoing && ecn->priced)
		linmimd_peer_is_priced(sk);
	if (ecn->forgiving)
		ecn->forgiving--;
}

/* The path may drop whatever is ECT. The flow does without, until a probe shows otherwise. */
void linmimd_suspect_ect(struct sock *sk)
{
	struct linmimd_ecn *ecn = &((struct linmimd *)inet_csk_ca(sk))->ecn;

	ecn->deaf = 1;
	ecn->doubt = DOUBT_DEAF - 3;
}

/* Called at the end of each round in which the flow had enough to send. */
void linmimd_doubt_echo(struct sock *sk)
{
	struct linmimd_ecn *ecn = &((struct linmimd *)inet_csk_ca(sk))->ecn;

	/* A probe waits for new data, of which a long recovery sends none. */
	if (!compat_has_ecn(tcp_sk(sk)) || ecn->probe)
		return;
	if (ecn->doubt == U8_MAX)
		ecn->doubt = DOUBT_PROBE;
	else if (ecn->doubt >= DOUBT_PROBE)
		ecn->doubt++;
	else
		ecn->doubt += ecn->heard ? ecn->lost : DOUBT_FIRST;
	ecn->probe = linmimd_is_probing(ecn);
	ecn->deaf |= ecn->doubt == DOUBT_DEAF;
}
