// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Steering a sender that heeds no wish, through the receive window, as RFC 9840 does.
 *
 * The receiver runs the law of mimd_flow.h on what arrives, and offers the law's window. Under a cap
 * it also moves the window's edge no faster than the job's ceiling. The sender keeps its own
 * congestion control, so this can only slow it.
 *
 * A round lasts from the ACK that moves the window's edge until data from beyond the old edge comes.
 * That is a round trip if the window holds the sender back, and longer if anything else does. So
 * where the peer's timestamps show how long the way here takes, the queue is read from those.
 */
#include "jobs.h"

/* Timestamps count milliseconds, so the first of any queue may be rounding. */
#define TICK_US		USEC_PER_MSEC
/* A clock that has strayed by this much, and an eighth of its age, counts something else. */
#define STRAY_US	(500 * USEC_PER_MSEC)
/* A sender may make up for this long, which covers a delayed ACK. */
#define CREDIT_US	(50 * USEC_PER_MSEC)

static u32 linmimd_peer_mss(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return fx_max(fx_min(tp->advmss, tp->rx_opt.mss_clamp), inet_csk(sk)->icsk_ack.rcv_mss);
}

/* The way here, plus the difference between the two clocks. */
static u32 linmimd_way_here_us(const struct tcp_sock *tp)
{
	return (u32)tp->tcp_mstamp - tp->rx_opt.rcv_tsval * (u32)TICK_US;
}

static void linmimd_begin_round(const struct tcp_sock *tp, struct linmimd_download *download)
{
	download->round_us = tp->tcp_mstamp;
	download->round_seq = tp->rcv_nxt;
	download->old_edge = download->edge;
}

static void linmimd_start_download(const struct sock *sk, struct linmimd_download *download, u32 val)
{
	struct mimd_params params = linmimd_host_params();
	const struct tcp_sock *tp = tcp_sk(sk);

	download->start_us = tp->tcp_mstamp;
	download->credit_us = tp->tcp_mstamp;
	download->seq = tp->rcv_nxt;
	download->paid_seq = tp->rcv_nxt;
	download->holes = tp->rcv_ooopack;
	download->first_way_us = linmimd_way_here_us(tp);
	download->base_way_us = download->first_way_us;
	download->base_rtt_us = min(tcp_min_rtt(tp), linmimd_srtt_us(tp));
	download->rtt_us = download->base_rtt_us;
	download->has_clock = compat_bits(tp, rx_opt.saw_tstamp);
	download->limited = false;
	download->packet_us = 0;
	download->bid = 0;
	linmimd_begin_round(tp, download);
	params.val_ppm = max(val, 1U);
	mimd_init(&download->flow, &params, MIMD_INITIAL_WINDOW, download->rtt_us);
}

/* The queue on the way here, which no round that ends can show to be shorter. */
static u32 linmimd_queue_by_clock(const struct tcp_sock *tp, struct linmimd_download *download, u32 round_us)
{
	u32 way_us = linmimd_way_here_us(tp), most_us = round_us - download->base_rtt_us + TICK_US;

	if (after(download->base_way_us, way_us))
		download->base_way_us = way_us;
	/* The rest is the drift of the clocks. */
	if (round_us && way_us - download->base_way_us > most_us)
		download->base_way_us = way_us - most_us;
	return way_us - download->base_way_us;
}

/* round_us is that of a round that has just ended, or 0. Returns whether rtt_us is good. */
static bool linmimd_time_download(const struct sock *sk, struct linmimd_download *download, u32 round_us,
				  u32 packets)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u64 stray_us = STRAY_US + (tp->tcp_mstamp - download->start_us) / 8;
	u32 strayed_us = linmimd_way_here_us(tp) - download->first_way_us;
	/* A sender that ACKs clock sends in bursts, and we see the last packet, which waited for the others. */
	u64 noise_us = TICK_US + fx_excess(packets, 1) * download->packet_us;

	/* A delayed ACK, or one that waited for the reader, does not tell when the data came. */
	if (tcp_jiffies32 - inet_csk(sk)->icsk_ack.lrcvtime > 1)
		return false;
	if (round_us)
		download->base_rtt_us = min(download->base_rtt_us, round_us);
	if (fx_min(strayed_us, -strayed_us) > stray_us)
		download->has_clock = false;
	if (download->has_clock)
		download->rtt_us = download->base_rtt_us +
				   fx_excess(linmimd_queue_by_clock(tp, download, round_us), noise_us);
	else if (round_us)
		download->rtt_us = fx_max(fx_excess(round_us, noise_us + round_us / 16), download->base_rtt_us);
	return true;
}

/* The packets that came in a round trip of this round. */
static u32 linmimd_carried(const struct tcp_sock *tp, const struct linmimd_download *download, u32 mss)
{
	return fx_mul_up(fx_div64(tp->rcv_nxt - download->round_seq, mss),
			 fx_ratio(download->rtt_us + TICK_US, (u32)tp->tcp_mstamp - download->round_us));
}

/* The sender has answered the loss itself. To the law it says that a buffer may have overflowed. */
static u32 linmimd_new_hole(const struct tcp_sock *tp, struct linmimd_download *download, u32 delivered)
{
	bool was_open = download->hole_is_open;

	download->hole_is_open = tp->rcv_ooopack != download->holes || (was_open && !delivered);
	download->holes = tp->rcv_ooopack;
	return download->hole_is_open && !was_open;
}

static void linmimd_end_download_round(const struct sock *sk, struct linmimd_ticket *ticket,
				       struct linmimd_download *download, struct mimd_params *params,
				       const struct mimd_news *news)
{
	struct job_member *member = &ticket->parts[LINMIMD_IN].member;
	u32 mss = linmimd_peer_mss(sk);

	job_follow_flow(member, &download->flow, download->bid, download->held, mimd_rtt_us(news), mss);
	member->hungry = download->held || !download->limited;
	params->val_ppm = max(linmimd_own_val(sk, ticket), 1U);
	params->bid = linmimd_job_bid(sk, ticket, LINMIMD_IN, mss);
	download->bid = params->bid;
	mimd_end_round(&download->flow, params, news, (u32)tcp_sk(sk)->tcp_mstamp - download->round_us);
}

/* Takes in what has come since the last call, and sets the law's window. */
static void linmimd_follow_sender(const struct sock *sk, struct linmimd_ticket *ticket,
				  struct linmimd_download *download)
{
	struct mimd_params params = linmimd_host_params();
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 mss = linmimd_peer_mss(sk), round_us = 0;
	struct mimd_news news = {
		.delivered	= fx_div64(tp->rcv_nxt - download->seq + mss / 2, mss),
		.base_rtt_us	= download->base_rtt_us,
		.queue_us	= mimd_standing_us(&download->flow),
		.clock		= linmimd_wall_ns(tp) >> 10,
		.burst		= fx_max(download->flow.rate / 16 / MSEC_PER_SEC, 2),
		.prompt_acks	= download->has_clock,
		.crowd		= job_crowd(ticket->flows),
	};

	news.lost = linmimd_new_hole(tp, download, news.delivered);
	if (after(tp->rcv_nxt, download->old_edge))
		round_us = fx_max((u32)tp->tcp_mstamp - download->round_us, 1);
	if (!news.delivered && !news.lost && !round_us)
		return;
	download->seq += news.delivered * mss;
	linmimd_merge_paths(&news);
	if (linmimd_time_download(sk, download, round_us, news.delivered))
		mimd_measure(&download->flow, &news, download->rtt_us, 0);
	if (round_us) {
		u32 packet_us = fx_div64((u64)round_us * mss, tp->rcv_nxt - download->round_seq);

		download->packet_us = min(download->packet_us ?: U32_MAX, packet_us | 1);
		download->carried = linmimd_carried(tp, download, mss);
		download->limited = mimd_packets(&download->flow) > 2ULL * download->carried + MIMD_LEAST_FLIGHT;
	}
	/* The first window was offered before the law had a say, and none can be taken back. */
	if (!download->packet_us)
		download->carried = linmimd_carried(tp, download, mss);
	if (!mimd_is_starting(&download->flow) &&
	    (s32)(download->old_edge - download->round_seq) > 2LL * download->window + 4 * mss)
		download->flow.stale = 1;
	news.carried = download->carried;
	news.limited = download->limited;
	linmimd_merge_paths(&news);
	mimd_answer(&download->flow, &params, &news);
	if (round_us) {
		linmimd_end_download_round(sk, ticket, download, &params, &news);
		linmimd_begin_round(tp, download);
	}
	download->window = fx_min(fx_mul_up(mimd_packets(&download->flow),
					    mimd_drain_speed(&download->flow, &news) << (FX_SHIFT - 8)) * mss,
				  LINMIMD_MOST_WINDOW);
}

/* The bytes that the ceiling has paid for, and that have not come. */
static u32 linmimd_credit(const struct tcp_sock *tp, struct linmimd_download *download, u64 ceiling)
{
	u64 span_us = download->rtt_us + download->rtt_us / 4 + CREDIT_US;
	u64 elapsed_us = fx_min(tp->tcp_mstamp - download->credit_us, 16 * USEC_PER_SEC);
	u64 rate = fx_min(ceiling, 1ULL << 36);
	s64 most = fx_min(fx_div64(rate * span_us, USEC_PER_SEC), LINMIMD_MOST_WINDOW);
	s64 credit = (s32)(download->paid_seq - tp->rcv_nxt) + fx_div64(rate * elapsed_us, USEC_PER_SEC);

	/* A new download has its first round trip's. One that could not be held owes no more than that. */
	if (download->credit_us == download->start_us && download->paid_seq == tp->rcv_nxt)
		credit = fx_min(fx_div64(rate * download->rtt_us, USEC_PER_SEC), most);
	credit = clamp_t(s64, credit, -most, most);
	download->paid_seq = tp->rcv_nxt + credit;
	download->credit_us = tp->tcp_mstamp;
	return max_t(s64, credit, 0);
}

/* Returns the most window to offer, or 0 for any. */
static u32 linmimd_steer(const struct sock *sk, struct linmimd_ticket *ticket, bool is_chosen)
{
	const struct linmimd_job *job = linmimd_job(ticket);
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 val = linmimd_own_val(sk, ticket), window = LINMIMD_MOST_WINDOW, mss;
	/* A torn figure holds only until the next packet. */
	u64 ceiling = job ? data_race(job->meters[LINMIMD_IN].ceiling) : 0;
	struct linmimd_download *download;
	bool gives_way = val < LINMIMD_VAL_ONE && (job || ticket->val);

	if (ticket->local || ticket->wish.heard || !(gives_way || ceiling) || tp->bytes_received < WISH_LEAST_BYTES / 8)
		return 0;
	download = linmimd_need_download(sk, ticket);
	if (!download)
		return 0;
	mss = linmimd_peer_mss(sk);
	if (!is_chosen || !ticket->wish.steers)
		download->edge = tp->rcv_wup + tp->rcv_wnd;
	if (!download->start_us || !ticket->wish.steers) {
		linmimd_start_download(sk, download, val);
		download->window = MIMD_INITIAL_WINDOW * mss;
	}
	linmimd_follow_sender(sk, ticket, download);
	download->edge = tp->rcv_wup + tp->rcv_wnd;
	if (ceiling) {
		ticket->flows = linmimd_job_sockets(job);
		linmimd_count(sk, ticket, LINMIMD_IN, mss);
		window = linmimd_credit(tp, download, ceiling);
	}
	download->held = window < download->window;
	/*
	 * To less than a packet a sender answers only after a wait (RFC 9293, 3.8.6.2.1). That serves as
	 * the law's floor, unless the wait would be taken for a queue.
	 */
	if (gives_way && download->has_clock && download->flow.window < FX_ONE / 2)
		return mss / 4 * 3;
	if (gives_way)
		window = min(window, download->window);
	return fx_max(fx_div64(window, mss), 1) * mss;
}

/*
 * Called for each packet that the socket sends, before or after its window is chosen. Returns the clamp
 * for windows from now on, or 0 to leave it. The receive buffer bounds them, so its size sets them free.
 */
u32 linmimd_window_clamp(const struct sock *sk, struct linmimd_ticket *ticket, bool is_chosen)
{
	u32 window = linmimd_steer(sk, ticket, is_chosen);
	bool steered = ticket->wish.steers;

	ticket->wish.steers = window;
	return window ?: steered ? READ_ONCE(sk->sk_rcvbuf) : 0;
}
