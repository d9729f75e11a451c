// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * linmimd: TCP congestion control that shares bandwidth by value.
 *
 * Each flow has a value in (0, 1], and holds steady where it loses the fraction
 * epsilon * value of its packets. Loss adds up along a path, so it acts as a
 * price, and the network as a whole nears the greatest total value.
 *
 * The law and its states are in mimd_flow.h. This file ties them to TCP. A
 * round ends when a packet sent within it is acknowledged, so the deliveries and
 * losses learnt in one round are those of the packets sent in the round before.
 * Fast recovery changes nothing, since the law has counted its losses.
 */
#include <linmimd/mimd_pace.h>
#include <linux/inet_diag.h>
#include <linux/module.h>
#include <linux/netfilter.h>
#include <linux/random.h>

#include "linmimd.h"

/* A window this small times out on an ordinary loss, which the law has priced. */
#define SMALL_WINDOW		4
#define WINDOW_AFTER_TIMEOUT	2

/* No receiver holds an ACK back for less (TCP_DELACK_MIN is 40 ms). */
#define DELAYED_ACK_US		(30 * USEC_PER_MSEC)

/* Packets that are sparser than this may ask to be acknowledged one by one. */
#define SPARSE_PACKETS_PER_SEC	64

/* Below this many bytes a second, a burst of two packets is too coarse. */
#define MIN_TSO_RATE		(12 * 1000 * 1000)

/* After this many timeouts of a connection's first data, ECT is taken for the cause. */
#define ECT_TIMEOUTS		2

static u32 linmimd_rtt_us(const struct tcp_sock *tp)
{
	return tp->srtt_us ? max(tp->srtt_us >> 3, 1U) : USEC_PER_MSEC;
}

static u64 linmimd_wall_ns(const struct tcp_sock *tp)
{
	return ktime_mono_to_real(tp->tcp_clock_cache);
}

static u32 linmimd_base_rtt_us(const struct sock *sk)
{
	const struct linmimd *ca = inet_csk_ca(sk);

	return ca->base.rtt_us ?: tcp_min_rtt(tcp_sk(sk));
}

/* Under Accurate ECN that bit is part of a counter. */
static bool linmimd_cwr_prompts_ack(const struct tcp_sock *tp)
{
	return compat_has_ecn(tp) && !compat_has_accecn(tp);
}

/* Packets taken for lost, less those that the receiver then reported twice. */
static u32 linmimd_lost(const struct tcp_sock *tp)
{
	return tp->lost - tp->dsack_dups;
}

/* Losses since the round began. Reordering can put a round in credit. */
static u32 linmimd_new_losses(const struct sock *sk)
{
	const struct linmimd *ca = inet_csk_ca(sk);

	return max_t(s32, linmimd_lost(tcp_sk(sk)) - ca->round_lost, 0);
}

static void linmimd_begin_round(struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct linmimd *ca = inet_csk_ca(sk);
	s32 credit = ca->round_lost - linmimd_lost(tp);

	ca->round_lost = linmimd_lost(tp) + clamp_t(s32, credit, 0, mimd_packets(&ca->flow));
	ca->round_delivered = tp->delivered;
	ca->round_start_us = tp->tcp_mstamp;
	ca->round_marks = 0;
	ca->queue_sum_us = 0;
	ca->queue_samples = 0;
	ca->skip_round = 0;
}

/* sample_us is the latest round trip, if it is over 0. */
static void linmimd_set_pace(struct sock *sk, long sample_us)
{
	u32 target_us = READ_ONCE(linmimd_settings.delay_target_us);
	struct linmimd *ca = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	u32 rtt_us = linmimd_rtt_us(tp);
	struct mimd_pace pace;
	bool sampling;
	u64 rate;

	pace = mimd_next_pace(&ca->flow, READ_ONCE(linmimd_settings.bare), get_random_u32());
	if (target_us && !ca->flow.ceiling) {
		u32 share = mimd_dip(&ca->base, target_us, linmimd_wall_ns(tp));

		if (share < FX_ONE) {
			pace.flight = max_t(u32, fx_mul_up(pace.flight, share), 2);
			pace.gain = fx_mul_up(pace.gain, share);
			ca->skip_round = 1;
		}
	}
	/* Whether the flow steers by single packets' round trips, rather than by its losses. */
	sampling = !ca->flow.lossy || ca->flow.window < MIMD_FLOOR;
	/* Where pacing alone keeps the window, the smoothed round trip lags enough to swing it. */
	if (sampling && sample_us > 0 && mimd_packets(&ca->flow) <= MIMD_LEAST_FLIGHT)
		rtt_us = ((u64)rtt_us + sample_us) / 2;
	rate = mimd_rate(&ca->flow, pace.gain, tp->mss_cache, rtt_us);
	WRITE_ONCE(sk->sk_pacing_rate, min_t(u64, rate, READ_ONCE(sk->sk_max_pacing_rate)));
	tcp_snd_cwnd_set(tp, clamp(tp->snd_cwnd_clamp, 1U, pace.flight));

	/* A delayed ACK would hide the queue. Linux answers CWR at once. */
	ca->prompt_acks = sampling && linmimd_cwr_prompts_ack(tp) &&
			  rate < (u64)SPARSE_PACKETS_PER_SEC * tp->mss_cache;
	if (ca->prompt_acks)
		tp->ecn_flags |= TCP_ECN_QUEUE_CWR;
}

/* How long the acknowledged packet queued on its way out. */
static u32 linmimd_queue_us(struct sock *sk, u32 rtt_us)
{
	u32 target_us = READ_ONCE(linmimd_settings.delay_target_us);
	const struct tcp_sock *tp = tcp_sk(sk);
	struct linmimd *ca = inet_csk_ca(sk);
	u64 wall_ns = linmimd_wall_ns(tp);
	u32 back_us, queue_us;

	if (target_us)
		mimd_base_sample(&ca->base, rtt_us, target_us, wall_ns);
	else
		ca->base = (struct mimd_base){};
	queue_us = fx_excess(rtt_us, linmimd_base_rtt_us(sk));
	if (!tp->rx_opt.saw_tstamp)
		return queue_us;

	/* 0 would mean no sample. */
	back_us = ((u32)tp->tcp_mstamp - tp->rx_opt.rcv_tsval * MIMD_STAMP_US) | 1;
	mimd_base_sample(&ca->back, back_us, target_us ?: MIMD_BACK_TARGET_US, wall_ns);
	return mimd_queue_out(&ca->back, back_us, queue_us);
}

static void linmimd_sample_queue(struct sock *sk, const struct rate_sample *rs, u32 queue_us)
{
	struct linmimd *ca = inet_csk_ca(sk);
	u32 sum;

	/*
	 * The ACK of a lone packet may have waited at the receiver, not in a queue. Where we
	 * ask for prompt ACKs, only the odd packet does, and it stands out from the rest.
	 */
	if (rs->acked_sacked == 1 && queue_us > DELAYED_ACK_US && !tcp_sk(sk)->sacked_out &&
	    (!ca->prompt_acks || rs->rtt_us > linmimd_rtt_us(tcp_sk(sk)) + DELAYED_ACK_US / 2))
		return;
	if (ca->queue_samples == U16_MAX || check_add_overflow(ca->queue_sum_us, queue_us, &sum))
		return;
	ca->queue_sum_us = sum;
	ca->queue_samples++;
}

static enum linmimd_state linmimd_judge(const struct sock *sk, const struct rate_sample *rs)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	u64 window_bytes = (u64)mimd_packets(&ca->flow) * tp->mss_cache;

	/* Bytes that Nagle or pacing holds back do not make a flow busy. */
	if (rs->is_app_limited || tp->write_seq - tp->snd_una < window_bytes / 2)
		return LINMIMD_APP_LIMITED;
	if (tp->snd_wnd < window_bytes)
		return LINMIMD_RECEIVER_LIMITED;
	if (ca->flow.ceiling)
		return LINMIMD_STARTING;
	return mimd_is_outbid(&ca->flow, linmimd_params(ca).law.bid) ? LINMIMD_OUTBID :
								       LINMIMD_WINNING;
}

static void linmimd_answer_round(struct sock *sk, u32 elapsed_us)
{
	struct linmimd *ca = inet_csk_ca(sk);
	struct mimd_params params = linmimd_params(ca);
	struct tcp_sock *tp = tcp_sk(sk);
	u32 rtt_us = linmimd_rtt_us(tp);
	struct mimd_round round = {
		.lost = linmimd_new_losses(sk),
		.marked = ca->round_marks,
		.base_rtt_us = linmimd_base_rtt_us(sk),
		.queue_us = ca->flow.busy_queue_us,
		.limited = ca->state >= LINMIMD_APP_LIMITED,
		.prompt_acks = linmimd_cwr_prompts_ack(tp),
	};

	round.sent = max(tp->delivered - ca->round_delivered + round.lost, 1U);
	round.used = fx_from_int(round.sent);
	/* A round stretched to min_round_us holds several windows. */
	if (rtt_us < READ_ONCE(linmimd_settings.min_round_us))
		round.used = fx_mul(round.used, fx_ratio(rtt_us, elapsed_us));
	if (ca->queue_samples)
		round.queue_us = ca->queue_sum_us / ca->queue_samples;
	else if (params.delay_target_us)
		round.queue_us = 0;	/* Grow, until ACKs are no longer delayed. */

	mimd_end_round(&ca->flow, &params, &round);
	mimd_plan_surges(&ca->flow, &params, round.base_rtt_us);
	/* A burst of marks can make an exact receiver look classic, so look again now and then. */
	if (ca->ecn.classic && !(get_random_u32() % 256))
		ca->ecn.classic = 0;
	/* For ss, and for the next algorithm should the socket switch. */
	tp->snd_ssthresh = max(mimd_packets(&ca->flow), 2U);
}

static void linmimd_start(struct sock *sk, const struct rate_sample *rs, u32 queue_us)
{
	struct linmimd *ca = inet_csk_ca(sk);
	struct mimd_params params = linmimd_params(ca);
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 lost = linmimd_new_losses(sk);
	u32 carried = rs->delivered > 0 ? rs->delivered : tcp_packets_in_flight(tp);

	ca->round_lost += lost;
	mimd_start_step(&ca->flow, &params, rs->acked_sacked + lost, lost + ca->round_marks,
			carried, mimd_packets(&ca->flow) < 2 * (u64)tp->max_packets_out);
	ca->round_marks = 0;
	if (ca->flow.ceiling && ca->queue_samples > 3 && mimd_queue_ends_start(&params, queue_us))
		mimd_end_start(&ca->flow, carried);
	if (!ca->flow.ceiling) {
		linmimd_begin_round(sk);
		ca->skip_round = 1;
	}
}

static void linmimd_cong_control(CONG_CONTROL_ARGS(sk, rs))
{
	struct linmimd *ca = inet_csk_ca(sk);
	u32 elapsed_us, queue_us = 0;

	/* The ACK of the handshake comes before init. */
	if (!inet_csk(sk)->icsk_ca_initialized)
		return;

	ca->round_marks += linmimd_count_marks(sk, rs);
	if (rs->rtt_us > 0) {
		queue_us = linmimd_queue_us(sk, rs->rtt_us);
		linmimd_sample_queue(sk, rs, queue_us);
	}
	if (ca->flow.ceiling)
		linmimd_start(sk, rs, queue_us);

	elapsed_us = (u32)tcp_sk(sk)->tcp_mstamp - ca->round_start_us;
	if (rs->prior_mstamp && !before(rs->prior_delivered, ca->round_delivered) &&
	    elapsed_us >= READ_ONCE(linmimd_settings.min_round_us)) {
		ca->state = linmimd_judge(sk, rs);
		if (!ca->flow.ceiling && !ca->skip_round)
			linmimd_answer_round(sk, elapsed_us);
		linmimd_begin_round(sk);
	}
	linmimd_set_pace(sk, rs->rtt_us);
}

static void linmimd_init(struct sock *sk)
{
	struct linmimd *ca = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	*ca = (struct linmimd){ .val = ca->val, .round_lost = linmimd_lost(tp) };
	if (!ca->val)
		WRITE_ONCE(ca->val, linmimd_policy_val(sk));
	ca->ecn.delivered_ce = tp->delivered_ce;
	ca->ecn.rcv_nxt = tp->rcv_nxt;
	ca->ecn.segs_out = tp->segs_out - 1;

	mimd_init(&ca->flow, tcp_snd_cwnd(tp));
	/* A live socket that switches to us keeps the window that it has earned, and no more. */
	if (tp->data_segs_out && !tcp_in_initial_slowstart(tp))
		mimd_settle(&ca->flow, fx_from_int(min(tcp_snd_cwnd(tp), tp->snd_ssthresh)));
	linmimd_begin_round(sk);
	linmimd_set_pace(sk, 0);
	cmpxchg(&sk->sk_pacing_status, SK_PACING_NONE, SK_PACING_NEEDED);
}

/*
 * A round that is cut short still pays for its losses, though it earns nothing. Otherwise
 * a flow could shed them by pausing, or by leaving for another algorithm and coming back.
 */
static void linmimd_close_round(struct sock *sk)
{
	struct linmimd *ca = inet_csk_ca(sk);
	u32 hits = linmimd_new_losses(sk) + ca->round_marks;

	mimd_pay(&ca->flow, linmimd_params(ca).law,
		 tcp_sk(sk)->delivered - ca->round_delivered + linmimd_new_losses(sk), hits);
	linmimd_begin_round(sk);
}

static void linmimd_release(struct sock *sk)
{
	struct linmimd *ca = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	/* The next algorithm gets the window itself, without a surge, and no new slow start. */
	if (sk->sk_state != TCP_CLOSE && ca->flow.window && tp->data_segs_out) {
		linmimd_close_round(sk);
		tp->snd_ssthresh = max_t(u32, ca->flow.window >> FX_SHIFT, 1);
		tcp_snd_cwnd_set(tp, min(tcp_snd_cwnd(tp), tp->snd_ssthresh));
	}
	/* Leave pacing on only if the application asked for it too. */
	if (READ_ONCE(sk->sk_max_pacing_rate) == ~0UL)
		cmpxchg(&sk->sk_pacing_status, SK_PACING_NEEDED, SK_PACING_NONE);
}

/* A timeout says that the path is down or changed, not what it costs. */
static void linmimd_set_state(struct sock *sk, u8 new_state)
{
	struct linmimd *ca = inet_csk_ca(sk);
	u32 packets = mimd_packets(&ca->flow);

	/* Without ECE, this is a drop in our own qdisc or a loss that a tail probe mended. */
	if (new_state == TCP_CA_CWR && tcp_sk(sk)->delivered_ce == ca->ecn.delivered_ce &&
	    !ca->ecn.run)
		ca->round_marks++;
	if (new_state == TCP_CA_Loss && tcp_sk(sk)->bytes_acked <= 1 && tcp_sk(sk)->data_segs_out &&
	    inet_csk(sk)->icsk_retransmits + 1 >= ECT_TIMEOUTS)
		ca->ecn.blocked = 1;
	if (new_state == TCP_CA_Recovery)
		ca->flow.undo_window = 0;
	if (new_state != TCP_CA_Loss || (packets <= SMALL_WINDOW && !ca->flow.ceiling))
		return;

	if (inet_csk(sk)->icsk_ca_state != TCP_CA_Loss)
		ca->flow.undo_window = packets;
	mimd_restart(&ca->flow, WINDOW_AFTER_TIMEOUT);
	linmimd_begin_round(sk);
}

static u32 linmimd_undo_cwnd(struct sock *sk)
{
	struct linmimd *ca = inet_csk_ca(sk);

	if (ca->flow.undo_window > mimd_packets(&ca->flow))
		ca->flow.window = fx_from_int(ca->flow.undo_window);
	ca->flow.undo_window = 0;
	/* A timeout of the SYN can be undone before we have a window. */
	return max(mimd_packets(&ca->flow), tcp_snd_cwnd(tcp_sk(sk)));
}

/* As RFC 2861 has it: halve for each RTO spent idle, down to the initial window. */
static void linmimd_restart_after_idle(struct sock *sk)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);
	u32 idle = tcp_jiffies32 - tcp_sk(sk)->lsndtime;
	struct linmimd *ca = inet_csk_ca(sk);
	u32 packets;

	/* Fast Open sends data before init has run. */
	if (!icsk->icsk_ca_initialized)
		return;
	if (idle <= icsk->icsk_rto || icsk->icsk_ca_state >= TCP_CA_Recovery ||
	    !READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_slow_start_after_idle))
		return;

	linmimd_close_round(sk);
	packets = mimd_packets(&ca->flow) >> min(idle / max(icsk->icsk_rto, 1U), 31U);
	mimd_restart(&ca->flow, max(packets, MIMD_INITIAL_WINDOW));
	linmimd_set_pace(sk, 0);
}

static void linmimd_cwnd_event(struct sock *sk, enum tcp_ca_event event)
{
	if (event == CA_EVENT_TX_START)
		linmimd_restart_after_idle(sk);
	else if (event == CA_EVENT_ECN_IS_CE || event == CA_EVENT_ECN_NO_CE)
		linmimd_echo(sk, event == CA_EVENT_ECN_IS_CE);
}

static u32 linmimd_ssthresh(struct sock *sk)
{
	return tcp_sk(sk)->snd_ssthresh;
}

/* Steady loss keeps about three windows unacknowledged. */
static u32 linmimd_sndbuf_expand(struct sock *sk)
{
	return 3;
}

static __maybe_unused u32 linmimd_min_tso_segs(struct sock *sk)
{
	return READ_ONCE(sk->sk_pacing_rate) < MIN_TSO_RATE ? 1 : 2;
}

static size_t linmimd_get_info(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	const struct linmimd_info ours = {
		.val = linmimd_val(ca),
		.bid_ppb = fx_mul(NSEC_PER_SEC, linmimd_params(ca).law.bid),
		.price_ppb = fx_mul(NSEC_PER_SEC, ca->flow.price),
		.window = mimd_packets(&ca->flow),
		.state = ca->state,
	};

	BUILD_BUG_ON(sizeof(ours) > sizeof(*info));
	if (!(ext & BIT(INET_DIAG_VEGASINFO - 1)))
		return 0;
	memcpy(info, &ours, sizeof(ours));
	*attr = LINMIMD_DIAG_INFO;
	return sizeof(ours);
}

struct tcp_congestion_ops linmimd_ops __read_mostly = {
	.name		= LINMIMD_CC_NAME,
	.owner		= THIS_MODULE,
	.flags		= TCP_CONG_NON_RESTRICTED | TCP_CONG_NEEDS_ECN,
	.init		= linmimd_init,
	.release	= linmimd_release,
	.cong_control	= linmimd_cong_control,
	.set_state	= linmimd_set_state,
	.cwnd_event	= linmimd_cwnd_event,
	.ssthresh	= linmimd_ssthresh,
	.undo_cwnd	= linmimd_undo_cwnd,
	.sndbuf_expand	= linmimd_sndbuf_expand,
	.get_info	= linmimd_get_info,
#ifdef HAVE_TX_START_CALLBACK
	.cwnd_event_tx_start = linmimd_restart_after_idle,
#endif
#ifdef HAVE_MIN_TSO_SEGS
	.min_tso_segs	= linmimd_min_tso_segs,
#endif
};

static int __init linmimd_register(void)
{
	int err;

	BUILD_BUG_ON(sizeof(struct linmimd) > ICSK_CA_PRIV_SIZE);

	err = register_pernet_subsys(&linmimd_net_ops);
	if (err)
		return err;
	err = nf_register_sockopt(&linmimd_sockopt_ops);
	if (err)
		goto no_sockopt;
	err = tcp_register_congestion_control(&linmimd_ops);
	if (err)
		goto no_algorithm;
	return 0;

no_algorithm:
	nf_unregister_sockopt(&linmimd_sockopt_ops);
no_sockopt:
	unregister_pernet_subsys(&linmimd_net_ops);
	return err;
}

static void __exit linmimd_unregister(void)
{
	tcp_unregister_congestion_control(&linmimd_ops);
	nf_unregister_sockopt(&linmimd_sockopt_ops);
	unregister_pernet_subsys(&linmimd_net_ops);
}

module_init(linmimd_register);
module_exit(linmimd_unregister);

MODULE_DESCRIPTION("Linear MIMD congestion control: bandwidth shared by value");
MODULE_LICENSE("GPL");
