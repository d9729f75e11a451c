// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeping GSO packets as small as the law wants them, by no means that BPF lacks.
 *
 * The stack sizes a GSO packet by the pacing rate, to a millisecond's worth, and makes it larger on
 * a short path. Only half of the window bounds that. Where it is too much, the flow turns the pacing
 * timer off, and so is free to state the rate that gives the right size. It then keeps the true pace
 * itself: each ACK opens the window by what has come due, and the stack gathers that into bursts.
 * On a short path no rate is low enough, but the stack sends once a third of the window is open.
 *
 * That needs ACKs all the time, and Linux holds them back for a millisecond while it has a hole.
 * So the flow also asks for an ACK of each burst. ACKs bunch behind data that goes the other way,
 * which is why the timer is kept wherever it will do.
 */
#include "linmimd.h"

/* The pace is made up after a gap between ACKs of this long, and a burst's own time. */
#define CATCH_UP_NS	(MIMD_BURST_US * NSEC_PER_USEC)

/* What tcp_tso_autosize() adds on a short path, whatever the rate. */
static u32 linmimd_burst_bonus(const struct sock *sk)
{
	u32 log = READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_tso_rtt_log) % 32;

	return (u64)sk->sk_gso_max_size >> fx_min(tcp_min_rtt(tcp_sk(sk)) >> log, 32);
}

/* The packets that the stack sends as one at this pacing rate, if the window lets so many go. */
static u32 linmimd_burst_at(const struct sock *sk, u64 rate, u32 open)
{
	u64 bytes = (rate >> READ_ONCE(sk->sk_pacing_shift)) + linmimd_burst_bonus(sk);
	u64 packets = fx_div64(fx_min(bytes, sk->sk_gso_max_size), tcp_sk(sk)->mss_cache);

	return fx_max(fx_min(packets, fx_min(sk->sk_gso_max_segs, open)), 1);
}

/* The pacing rate that gives bursts of so many packets, or that comes nearest. */
static u64 linmimd_rate_for_burst(const struct sock *sk, u32 packets)
{
	u64 mss = tcp_sk(sk)->mss_cache;

	return fx_max(fx_excess(packets * mss, linmimd_burst_bonus(sk)), mss) <<
	       READ_ONCE(sk->sk_pacing_shift);
}

static u32 linmimd_third(u32 window)
{
	return window / 3 + 1;
}

/* The packets that now leave as one. */
u32 linmimd_burst(const struct sock *sk)
{
	const struct linmimd *ca = inet_csk_ca(sk);

	return linmimd_burst_at(sk, READ_ONCE(sk->sk_pacing_rate),
				ca->unpaced ? linmimd_third(mimd_packets(&ca->flow)) :
					      tcp_snd_cwnd(tcp_sk(sk)) / 2);
}

/* The packets that this ACK lets go. snd_cwnd_cnt is ours: the time up to which the pace is spent. */
static u32 linmimd_come_due(struct sock *sk, u64 rate, u32 burst, u32 most)
{
	struct tcp_sock *tp = tcp_sk(sk);
	u64 gap_ns = fx_max(fx_div64((u64)tp->mss_cache * NSEC_PER_SEC, rate), 1);
	s32 saved_ns = (u32)tp->tcp_clock_cache - tp->snd_cwnd_cnt;
	u32 kept_ns = fx_min(max(saved_ns, 0), CATCH_UP_NS + burst * gap_ns);
	u32 packets = fx_min(fx_div64(kept_ns, gap_ns), most);

	tp->snd_cwnd_cnt += max(saved_ns, 0) - kept_ns + packets * gap_ns;
	return packets;
}

/* Gives the socket back to the pacing timer, or to fq. */
void linmimd_pace_by_timer(struct sock *sk)
{
	struct linmimd *ca = inet_csk_ca(sk);

	if (!ca->unpaced)
		return;
	cmpxchg(&sk->sk_pacing_status, SK_PACING_NONE, ca->unpaced);
	tcp_sk(sk)->snd_cwnd_cnt = 0;
	ca->unpaced = 0;
}

/* If the timer's bursts would be too large, alters the pace that the stack is to be given. */
bool linmimd_pace_by_acks(struct sock *sk, const struct mimd_news *news, u32 *flight, u64 *rate)
{
	struct linmimd *ca = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	u32 most = mimd_most_burst(&ca->flow, news), timed, window, burst, in_flight, status, open = 0;
	u64 stated;

	if (most == ~0U || !news->delivered)
		return false;
	timed = linmimd_burst_at(sk, *rate, *flight / 2);
	window = fx_min(*flight, fx_max(mimd_packets(&ca->flow), MIMD_LEAST_FLIGHT));
	stated = linmimd_rate_for_burst(sk, most);
	burst = linmimd_burst_at(sk, stated, linmimd_third(window));
	in_flight = tcp_packets_in_flight(tp);
	/* The ACK of a lone packet may be delayed, and what is written later must not wait for one. */
	if (timed <= fx_max(most, burst) || in_flight < 2 ||
	    tp->write_seq - tp->snd_nxt < burst * tp->mss_cache)
		return false;

	/* What earlier ACKs have opened stays open. */
	if (ca->unpaced)
		open = fx_min(fx_excess(tcp_snd_cwnd(tp), in_flight + news->delivered), burst);
	/* What the timer has sent is still to be paid for. The stack clears our count at a mark or a loss. */
	if (!ca->unpaced || !tp->snd_cwnd_cnt)
		tp->snd_cwnd_cnt = tp->tcp_wstamp_ns;
	/* No ACK sends more than a burst beyond what it has freed. */
	open += linmimd_come_due(sk, *rate, burst, fx_min(news->delivered + burst - open,
							  fx_excess(window, in_flight + open)));
	/* Only a queue would close a gap that this ACK left in the flight, and a policer has none. */
	if (ca->flow.signal == MIMD_LOSS && ca->flow.state == MIMD_COMPETING)
		open = max(open, news->delivered);
	*flight = fx_min(window, in_flight + open);
	*rate = stated;
	status = READ_ONCE(sk->sk_pacing_status);
	if (status != SK_PACING_NONE) {
		ca->unpaced = status;
		WRITE_ONCE(sk->sk_pacing_status, SK_PACING_NONE);
	}
	return true;
}
