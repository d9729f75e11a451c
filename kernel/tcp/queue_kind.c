// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Whether marks are a price, or mean what RFC 3168 says.
 *
 * A flow that took a RED's or a switch's marks for a price would have up to half of its packets marked,
 * and so would a CUBIC flow beside it, which cannot bear one in a thousand. A marker differs from those
 * in marking ECT(1) far more often than ECT(0). So while marks come, a flow now and then sends two
 * bursts with the other codepoint, and compares their fate with that of the packets behind them. As long
 * as the two fare alike it sends ECT(0), and takes each mark as it would a loss.
 *
 *	WAITING ---------------> TRYING ---------------> COMPARING --> WAITING
 *	   a gap has passed,        the other codepoint     its own has
 *	   and a mark comes         has been answered       been answered
 */
#include "linmimd.h"

enum { SAMPLE_WAITING, SAMPLE_TRYING, SAMPLE_COMPARING };

/* A mark on ECT(1) adds 1 to the trust in a marker, and one on ECT(0) takes off _WEIGHT. */
#define TRUST_MOST	8
#define TRUST_WEIGHT	3

/* A marker that is crowded with classic flows marks those often too. A window under this may err. */
#define HARMLESS_WINDOW	12

/* Bursts between samples. A marker takes more ECT(0) than that for other traffic. */
#define SAMPLE_GAP	48
#define TRUSTING_GAP	768

/* Samples are at multiples of 4 kB in the stream. */
#define SAMPLE_SHIFT	12

/* How far seq is past the sample. */
static s32 linmimd_past(const struct linmimd_ecn *ecn, u32 seq)
{
	return (s32)((seq - ((u32)ecn->sample_at << SAMPLE_SHIFT)) << (16 - SAMPLE_SHIFT)) >>
	       (16 - SAMPLE_SHIFT);
}

static void linmimd_plan_sample(struct linmimd_ecn *ecn, u8 step, u32 seq)
{
	ecn->sampling = step;
	ecn->sample_at = (seq >> SAMPLE_SHIFT) + 1;
}

static bool linmimd_distrusts_marks(const struct linmimd_ecn *ecn)
{
	return ecn->trust < 0 && READ_ONCE(linmimd_settings.delay_target_us) == MIMD_AUTO;
}

/* Packets that leave as the stack built them are ECT(0). */
bool linmimd_marks_are_classic(const struct sock *sk)
{
	const struct linmimd *ca = inet_csk_ca(sk);

	return !linmimd_wants_dense_marks() || linmimd_is_unhooked(sk) ||
	       linmimd_distrusts_marks(&ca->ecn);
}

/* Called at the first mark. One sample that goes wrong is not yet enough. */
void linmimd_test_queue(struct sock *sk)
{
	struct linmimd_ecn *ecn = &((struct linmimd *)inet_csk_ca(sk))->ecn;

	ecn->trust = TRUST_WEIGHT;
	linmimd_plan_sample(ecn, SAMPLE_WAITING, tcp_sk(sk)->snd_nxt);
}

/* Called for each later ACK, with the marks that it has shown. */
void linmimd_sample_mark(struct sock *sk, u32 marks, const struct mimd_news *news)
{
	struct linmimd *ca = inet_csk_ca(sk);
	struct linmimd_ecn *ecn = &ca->ecn;
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 burst = news->burst * tp->mss_cache;
	s32 past = linmimd_past(ecn, tp->snd_una - 1);
	int weight = TRUST_WEIGHT - (mimd_packets(&ca->flow) < HARMLESS_WINDOW);
	bool classic = ecn->trust < 0;

	if (past < 0)
		return;
	if (ecn->sampling == SAMPLE_WAITING) {
		/*
		 * A marker marks ECT(0) too in the bursts of a short transfer, which holds no queue for long,
		 * and at a price that outbids other traffic, which only a job can bear.
		 */
		if ((classic || (marks && ca->flow.mark_bid <= FX(3, 4))) && !linmimd_nears_end(sk) &&
		    READ_ONCE(linmimd_settings.delay_target_us) == MIMD_AUTO)
			linmimd_plan_sample(ecn, SAMPLE_TRYING, tp->snd_nxt);
		else
			ecn->sample_at = (tp->snd_una - 1) >> SAMPLE_SHIFT;
		return;
	}
	/* An ACK that fills a hole tells of other packets than those that it completes. */
	if (marks >= news->delivered && !tp->sacked_out && !tp->retrans_out &&
	    past < burst / 2 + marks * tp->mss_cache)
		ecn->trust = classic == (ecn->sampling == SAMPLE_TRYING) ?
			     min(ecn->trust + 1, TRUST_MOST) : max(ecn->trust - weight, -TRUST_MOST);
	else if (past < burst / 2)
		return;

	if (ecn->sampling == SAMPLE_TRYING && classic == (ecn->trust < 0))
		linmimd_plan_sample(ecn, SAMPLE_COMPARING, tp->snd_una + 2 * burst);
	else
		linmimd_plan_sample(ecn, SAMPLE_WAITING, tp->snd_una +
				    (ecn->trust == TRUST_MOST ? TRUSTING_GAP :
				     classic && weight < TRUST_WEIGHT ? 0 : SAMPLE_GAP) * burst);
}

/* The codepoint of a packet that may be ECN-capable. */
u8 linmimd_ect_for(const struct sock *sk, const struct linmimd_packet *packet)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	bool other;

	if (!linmimd_wants_dense_marks())
		return INET_ECN_ECT_0;
	if (!linmimd_has_started(ca))
		return INET_ECN_ECT_1;
	other = ca->ecn.sampling == SAMPLE_TRYING &&
		(u32)linmimd_past(&ca->ecn, packet->seq + packet->payload - 1) < 2 * packet->payload;
	return linmimd_distrusts_marks(&ca->ecn) != other ? INET_ECN_ECT_0 : INET_ECN_ECT_1;
}
