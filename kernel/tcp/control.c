// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * linmimd: TCP congestion control that shares bandwidth by value.
 *
 * Each flow has a value in (0, 1], and grows while its path's price is under that.
 * Prices add up along a path, so the network as a whole nears the greatest total
 * value. mimd_flow.h has the model and its states; this file ties them to TCP.
 *
 * A round ends when a packet sent within it is acknowledged. Fast recovery changes
 * nothing, since the law has counted its losses.
 */
#include "jobs.h"

/* A window this small times out on an ordinary loss, which the law has priced. */
#define SMALL_WINDOW		4
#define WINDOW_AFTER_TIMEOUT	2

/* Below this many bytes a second, a burst of two packets is too coarse. */
#define MIN_TSO_RATE		(12 * 1000 * 1000)

/* After this many timeouts of a connection's first data, ECT is taken for the cause. */
#define ECT_TIMEOUTS		2

/* Packets taken for lost, less those that came before they were sent again, or came twice. */
static u32 linmimd_lost(const struct tcp_sock *tp)
{
	s32 never_resent = tp->lost - (tp->total_retrans + tp->lost_out - tp->retrans_out);

	return tp->lost - max(never_resent, 0) - tp->dsack_dups;
}

/* Reordering can put a flow in credit, by up to a window. */
static u32 linmimd_new_losses(struct sock *sk)
{
	struct linmimd *ca = inet_csk_ca(sk);
	u32 total = linmimd_lost(tcp_sk(sk));
	s16 losses = total - ca->lost;

	ca->lost = losses < 0 ? total + min_t(u32, -losses, mimd_packets(&ca->flow)) : total;
	return max_t(s32, losses, 0);
}

static enum linmimd_state linmimd_limit(const struct sock *sk, bool app_limited)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	u64 window_bytes = (u64)mimd_packets(&ca->flow) * tp->mss_cache;

	/* Bytes that Nagle or pacing holds back do not make a flow busy. */
	if (app_limited || tp->write_seq - tp->snd_una < window_bytes / 2)
		return LINMIMD_APP_LIMITED;
	return tp->snd_wnd < window_bytes ? LINMIMD_RECEIVER_LIMITED : LINMIMD_WINNING;
}

static void linmimd_end_round(struct sock *sk, const struct mimd_news *news)
{
	struct linmimd *ca = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	struct mimd_params params;

	linmimd_place_bid(sk, news);
	params = linmimd_params(sk);
	mimd_end_round(&ca->flow, &params, news, (u32)tp->tcp_mstamp - ca->round_start_us);
	linmimd_ecn_round(sk);
	ca->round_start_us = tp->tcp_mstamp;
	/* For ss. */
	if (!mimd_is_starting(&ca->flow))
		tp->snd_ssthresh = max(mimd_packets(&ca->flow), 2U);
}

/*
 * Reordering in the first flight looks like loss, and would leave a window of one packet. The
 * stack's own undo misses the case in which nothing was sent again.
 */
static void linmimd_resume_start(struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct linmimd *ca = inet_csk_ca(sk);

	if (!ca->cut_short || linmimd_ca_state(sk) >= TCP_CA_CWR ||
	    tp->total_retrans != tp->dsack_dups)
		return;
	ca->cut_short = 0;
	ca->lost = linmimd_lost(tp);
	mimd_start_over(&ca->flow);
}

static void linmimd_answer(struct linmimd *ca, const struct mimd_news *news)
{
	const struct mimd_params params = linmimd_host_params();

	mimd_answer(&ca->flow, &params, news);
}

void linmimd_on_ack(struct sock *sk, const struct rate_sample *rs)
{
	struct linmimd *ca = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	struct mimd_news news;
	bool starting;

	if (!linmimd_is_ready(sk))
		return;

	linmimd_resume_start(sk);
	starting = mimd_is_starting(&ca->flow);
	news = linmimd_situation(sk);
	ca->drained = news.drained;
	news.delivered = rs->acked_sacked;
	linmimd_merge_paths(&news);
	linmimd_count_marks(sk, rs, &news);
	linmimd_merge_paths(&news);
	news.marked += linmimd_host_marks(sk, &news);
	news.lost = linmimd_new_losses(sk);
	ca->ecn.lost |= news.lost > 0;
	/* The first window leaves as one burst, so what it loses says nothing of the price. */
	if (tp->delivered <= MIMD_INITIAL_WINDOW + 1 && !ca->timed_out && !tcp_is_reno(tp))
		news.lost = 0;
	news.carried = rs->delivered > 0 ? rs->delivered : tcp_packets_in_flight(tp);
	linmimd_merge_paths(&news);
	linmimd_measure_delay(sk, rs, &news);
	linmimd_merge_paths(&news);
	linmimd_meter_ack(sk, &news);
	linmimd_merge_paths(&news);
	linmimd_teach_ration(sk, rs, &news);
	linmimd_merge_paths(&news);
	linmimd_answer(ca, &news);
	linmimd_merge_paths(&news);
	/* Nor does the queue that it makes. */
	if (tp->delivered <= MIMD_INITIAL_WINDOW + 1 && ca->flow.signal == MIMD_DELAY &&
	    mimd_is_starting(&ca->flow))
		ca->flow.spent = 0;

	if (starting && !mimd_is_starting(&ca->flow)) {
		linmimd_leave_ration(sk);
		/* The packets that are out now belong to the start. */
		ca->round_start_us = tp->tcp_mstamp;
		ca->cut_short = news.lost && tp->lost_out;
	} else if (rs->prior_mstamp && (s32)((u32)rs->prior_mstamp - ca->round_start_us) >= 0 &&
		   (starting || (u32)tp->tcp_mstamp - ca->round_start_us >=
				READ_ONCE(linmimd_settings.min_round_us))) {
		linmimd_end_round(sk, &news);
		ca->state = linmimd_limit(sk, rs->is_app_limited);
		if (ca->state != LINMIMD_APP_LIMITED)
			linmimd_doubt_echo(sk);
		ca->ecn.lost = 0;
	}
	linmimd_merge_paths(&news);
	linmimd_set_pace(sk, &news);
}

/* For a change of window between ACKs. */
static void linmimd_begin_afresh(struct sock *sk)
{
	struct mimd_news news = linmimd_situation(sk);
	const struct linmimd *ca = inet_csk_ca(sk);

	news.limited = 1;
	news.drained |= ca->drained;
	linmimd_measure_delay(sk, NULL, &news);
	linmimd_end_round(sk, &news);
	linmimd_set_pace(sk, &news);
}

/* A live socket that switches to us keeps what it has earned, and no more. */
static void linmimd_take_over(struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct linmimd *ca = inet_csk_ca(sk);
	u64 window = fx_from_int(min(tcp_snd_cwnd(tp), tp->snd_ssthresh));
	u64 rate = min_t(u64, READ_ONCE(sk->sk_pacing_rate), BIT_ULL(34));
	u64 paced = div_u64(rate * linmimd_srtt_us(tp), USEC_PER_SEC);

	/* If it was ours a moment ago, and outbid, only its pace still shows that. */
	if (paced < tp->mss_cache) {
		window = fx_ratio(paced + 1, tp->mss_cache);
		ca->flow.usual = 2 * MIMD_PAR;
	}
	mimd_settle(&ca->flow, window);
	mimd_know_queue(&ca->flow, tcp_min_rtt(tp), linmimd_srtt_us(tp));
}

static void linmimd_start(struct sock *sk)
{
	struct linmimd *ca = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	struct mimd_params params;

	memset(ca, 0, offsetof(struct linmimd, claim));
	WRITE_ONCE(ca->claim, linmimd_claim(ca) | CLAIM_STARTED);
	linmimd_start_ticket(sk);
	linmimd_ask_policy(sk);
	ca->round_start_us = tp->tcp_mstamp;
	ca->lost = linmimd_lost(tp);
	ca->ecn.delivered_ce = tp->delivered_ce;
	ca->ecn.rcv_nxt = tp->rcv_nxt;
	ca->ecn.segs_out = tp->segs_out - 1;
	ca->ecn.switched = (tp->total_retrans + 1 - tp->segs_out) >> 31;

	params = linmimd_params(sk);
	mimd_init(&ca->flow, &params, tcp_snd_cwnd(tp), linmimd_srtt_us(tp));
	if (tp->data_segs_out && !tcp_in_initial_slowstart(tp))
		linmimd_take_over(sk);
	linmimd_begin_afresh(sk);
	cmpxchg(&sk->sk_pacing_status, SK_PACING_NONE, SK_PACING_NEEDED);
}

/* Until the handshake is over, a route may yet take the socket from us. */
static bool linmimd_may_start(const struct sock *sk)
{
	return !(BIT(sk->sk_state) & (TCPF_CLOSE | TCPF_LISTEN | TCPF_SYN_SENT));
}

void linmimd_init(struct sock *sk)
{
	if (linmimd_may_start(sk))
		linmimd_start(sk);
	else
		linmimd_ask_policy(sk);
}

/* Every callback asks this first. It starts a flow for which init came too soon, or never. */
bool linmimd_is_ready(struct sock *sk)
{
	if (likely(linmimd_has_started(inet_csk_ca(sk))))
		return true;
	if (!compat_bits(inet_csk(sk), icsk_ca_initialized) || !linmimd_may_start(sk))
		return false;
	linmimd_start(sk);
	return true;
}

void linmimd_release(struct sock *sk)
{
	struct linmimd *ca = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	/* The next algorithm gets the window itself, without a surge, and no new slow start. */
	if (sk->sk_state != TCP_CLOSE && linmimd_has_started(ca) && tp->data_segs_out) {
		linmimd_begin_afresh(sk);
		tp->snd_ssthresh = max_t(u32, ca->flow.window >> FX_SHIFT, 1);
		tcp_snd_cwnd_set(tp, min(tcp_snd_cwnd(tp), tp->snd_ssthresh));
		/* A classic receiver may be waiting for it. */
		if (ca->ecn.echoing && linmimd_has_cwr(tp))
			tp->ecn_flags |= TCP_ECN_QUEUE_CWR;
	}
	linmimd_drop_ticket(sk);
	/* Leave pacing on only if the application asked for it too. */
	if (READ_ONCE(sk->sk_max_pacing_rate) == ~0UL)
		cmpxchg(&sk->sk_pacing_status, SK_PACING_NEEDED, SK_PACING_NONE);
}

void linmimd_set_state(struct sock *sk, u8 new_state)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct linmimd *ca = inet_csk_ca(sk);

	if (!linmimd_is_ready(sk))
		return;
	/* Without ECE, this is a drop in our own qdisc or a loss that a tail probe mended. */
	if (new_state == TCP_CA_CWR && (u16)tp->delivered_ce == ca->ecn.delivered_ce &&
	    !ca->ecn.echoing && !linmimd_may_be_refused(sk))
		ca->lost--;
	if (new_state == TCP_CA_Recovery) {
		ca->timed_out = 0;
		ca->cut_short = 0;
	}
	if (new_state != TCP_CA_Loss)
		return;

	if (tp->bytes_acked <= 1 && tp->data_segs_out &&
	    inet_csk(sk)->icsk_retransmits + 1 >= ECT_TIMEOUTS)
		linmimd_suspect_ect(sk);
	/* A timeout says that the path is down or changed, not what it costs. */
	if (mimd_packets(&ca->flow) > SMALL_WINDOW || mimd_is_starting(&ca->flow)) {
		mimd_restart(&ca->flow, WINDOW_AFTER_TIMEOUT);
		ca->lost = linmimd_lost(tp);
		ca->timed_out = 1;
	}
}

u32 linmimd_undo_cwnd(struct sock *sk)
{
	struct linmimd *ca = inet_csk_ca(sk);

	/* A timeout of the SYN can be undone before we have a window. */
	if (!linmimd_is_ready(sk))
		return tcp_snd_cwnd(tcp_sk(sk));
	if (ca->timed_out && mimd_is_starting(&ca->flow) && ca->flow.peak)
		mimd_settle(&ca->flow, fx_from_int(ca->flow.peak));
	ca->timed_out = 0;
	return max(mimd_packets(&ca->flow), tcp_snd_cwnd(tcp_sk(sk)));
}

/* As RFC 2861 has it, the window halves for each RTO spent idle, down to the initial one. */
void linmimd_restart_after_idle(struct sock *sk)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 idle = tcp_jiffies32 - tp->lsndtime;
	struct linmimd *ca = inet_csk_ca(sk);
	struct mimd_news news;

	if (!linmimd_is_ready(sk) || !ca->drained)
		return;
	if (idle > icsk->icsk_rto) {
		u32 packets = mimd_packets(&ca->flow);

		linmimd_follow_policy(sk);
		/* The clock of rounds has 32 bits, and must not be left half a turn behind. */
		ca->round_start_us = (u32)tp->tcp_mstamp - jiffies_to_usecs(icsk->icsk_rto);
		if (READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_slow_start_after_idle))
			packets >>= min_t(u64, fx_div64(idle, icsk->icsk_rto), 31);
		mimd_restart(&ca->flow, max(packets, MIMD_INITIAL_WINDOW));
		mimd_start_over(&ca->flow);
	}
	mimd_resume(&ca->flow, min_t(u64, tp->tcp_mstamp - tp->delivered_mstamp, U32_MAX),
		    min(tcp_min_rtt(tp), linmimd_srtt_us(tp)));
	news = linmimd_situation(sk);
	news.drained = 1;
	ca->drained = 0;
	linmimd_measure_delay(sk, NULL, &news);
	linmimd_set_pace(sk, &news);
}

void linmimd_cwnd_event(struct sock *sk, enum tcp_ca_event event)
{
	if (event == CA_EVENT_TX_START)
		linmimd_restart_after_idle(sk);
	else if ((event == CA_EVENT_ECN_IS_CE || event == CA_EVENT_ECN_NO_CE) && linmimd_is_ready(sk))
		linmimd_echo(sk, event == CA_EVENT_ECN_IS_CE);
}

u32 linmimd_ssthresh(struct sock *sk)
{
	return tcp_sk(sk)->snd_ssthresh;
}

u32 linmimd_min_tso_segs(struct sock *sk)
{
	return READ_ONCE(sk->sk_pacing_rate) < MIN_TSO_RATE ? 1 : 2;
}

/* Steady loss keeps about three windows unacknowledged. */
u32 linmimd_sndbuf_expand(struct sock *sk)
{
	return 3;
}

static enum linmimd_state linmimd_state(const struct linmimd *ca)
{
	if (ca->state >= LINMIMD_APP_LIMITED)
		return ca->state;
	if (mimd_is_starting(&ca->flow))
		return LINMIMD_STARTING;
	return mimd_is_outbid(&ca->flow) ? LINMIMD_OUTBID : LINMIMD_WINNING;
}

/* The socket need not be locked. */
void linmimd_describe(const struct sock *sk, struct linmimd_info *info)
{
	const struct linmimd *ca = inet_csk_ca(sk);

	*info = (struct linmimd_info){ .state = LINMIMD_STARTING };
	if (linmimd_has_started(ca)) {
		u64 price = fx_mul(mimd_price(&ca->flow), READ_ONCE(linmimd_settings.epsilon_ppm) * 1000);

		info->price_ppb = min_t(u64, price, NSEC_PER_SEC);
		info->window = mimd_packets(&ca->flow);
		info->state = linmimd_state(ca);
		info->flags = (ca->ecn.priced ? 0 : LINMIMD_UNMARKED) |
			      (ca->ecn.deaf ? LINMIMD_NO_ECHO : 0) | (ca->ecn.switched ? LINMIMD_SWITCHED : 0);
	}
	linmimd_describe_terms(sk, info);
}
