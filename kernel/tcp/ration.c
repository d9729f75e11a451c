// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Holding new connections to what earlier ones have learned; mimd_ration.h has the law.
 *
 * Connections to one address share a ration if they are of one job with terms, or else of one value.
 * So it outlives a command, and covers a user who has no job. The top value has none.
 *
 * The table is only a hint. CPUs race for it with no lock, and the law takes any figures.
 */
#include "jobs.h"

/* A smaller packet crosses a slow link much sooner than a full one. */
#define LEAST_TIMED_BYTES	512

/* A flow is short until it has delivered this many. */
#define SHORT_PACKETS		64

/* Linux paces a connection only from this packet on. */
#define FIRST_PACED		10
/* It tries again to send what its own host has refused after this long (TCP_RTO_MIN), */
#define RETRY_US		(200 * USEC_PER_MSEC)
/* and gives the connection up after tcp_retries2 tries, which RFC 1122 wants to be at least 3. */
#define MOST_RETRIES		2

/* The place of the flow's ration, which another key may hold. NULL if no ration binds it. */
static struct linmimd_ration *linmimd_ration_slot(const struct sock *sk, u32 *key)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	const struct linmimd_ticket *ticket;
	const struct linmimd_job *job;
	u32 bidder, address = ntohl(sk->sk_daddr);

	if (ca->flow.bare)
		return NULL;
	bidder = linmimd_val(sk);
	if (bidder == LINMIMD_VAL_ONE || linmimd_route_is_local(sk))
		return NULL;
	ticket = linmimd_ticket(sk);
	job = ticket && ticket->bid ? linmimd_job(ticket) : NULL;
	if (job)
		bidder = LINMIMD_VAL_ONE + job->id;
#if IS_ENABLED(CONFIG_IPV6)
	if (sk->sk_family == AF_INET6 && !ipv6_addr_v4mapped(&sk->sk_v6_daddr)) {
		const struct in6_addr *to = &sk->sk_v6_daddr;

		address = linmimd_hash_site(sk, ntohl(to->s6_addr32[0]), ntohl(to->s6_addr32[1])) ^
			  linmimd_hash_site(sk, ntohl(to->s6_addr32[2]), ~ntohl(to->s6_addr32[3]));
	}
#endif
	*key = linmimd_hash_site(sk, address, bidder);
	return &linmimd_ration_table(sk)[*key % LINMIMD_RATIONS];
}

/* A flow that starts again has learned for itself, and a ration knows nothing of loss. */
static bool linmimd_is_untried(const struct tcp_sock *tp)
{
	return tcp_in_initial_slowstart(tp) && !tp->lost;
}

static bool linmimd_is_new(const struct sock *sk)
{
	const struct linmimd *ca = inet_csk_ca(sk);

	return mimd_is_starting(&ca->flow) && linmimd_is_untried(tcp_sk(sk));
}

/* Tells a connection from the others of its ration. It is never 0. */
static u32 linmimd_ports(const struct sock *sk)
{
	return (u32)sk->__sk_common.skc_num << 16 | ntohs(sk->__sk_common.skc_dport);
}

/* 1 or 0, with no branch for the verifier to follow. */
static u32 linmimd_is_alone(const struct sock *sk, const struct linmimd_ration *slot)
{
	return fx_excess(1, READ_ONCE(slot->alone) ^ linmimd_ports(sk));
}

/* What a connection alone has taught binds only those that come after it. */
static const struct mimd_ration *linmimd_find_ration(const struct sock *sk)
{
	u32 key;
	const struct linmimd_ration *slot = linmimd_ration_slot(sk, &key);

	return slot && !((READ_ONCE(slot->key) ^ key) | linmimd_is_alone(sk, slot)) ? &slot->law : NULL;
}

/* The most window that the flow may have now, or MIMD_NO_RATION. */
u64 linmimd_ration(const struct sock *sk)
{
	const struct mimd_ration *ration = linmimd_is_new(sk) ? linmimd_find_ration(sk) : NULL;

	/* A torn figure holds only until the next ACK. */
	return ration ? data_race(mimd_ration_at(ration, tcp_sk(sk)->tcp_mstamp)) : MIMD_NO_RATION;
}

/* Called for each ACK, before the flow answers it. */
void linmimd_teach_ration(struct sock *sk, const struct rate_sample *rs,
			  const struct mimd_news *news)
{
	struct linmimd *ca = inet_csk_ca(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	bool rationed, starting = linmimd_is_new(sk);
	struct linmimd_ration *slot;
	struct mimd_params params;
	struct mimd_lesson lesson;
	u32 key;

	if (!news->delivered || (!starting && ca->flow.window >= FX_ONE))
		return;
	slot = linmimd_ration_slot(sk, &key);
	if (!slot)
		return;
	/* What a race spoils, the next lesson mends. */
	rationed = data_race(mimd_ration_at(&slot->law, tp->tcp_mstamp)) != MIMD_NO_RATION;
	if (READ_ONCE(slot->key) != key) {
		/* A ration that is in force keeps its place. */
		if (rationed)
			return;
		/* The same. */
		data_race(memset(&slot->law, 0, sizeof(slot->law)));
		WRITE_ONCE(slot->key, key);
		WRITE_ONCE(slot->alone, linmimd_ports(sk));
	}
	WRITE_ONCE(slot->alone, linmimd_ports(sk) * linmimd_is_alone(sk, slot));
	/* The handshake counts as a packet. */
	if (starting && !rationed && tp->delivered > news->delivered + 1)
		return;
	/* The ration pays for a short flow, which would otherwise leave it for a floor of its own. */
	if (starting && tp->delivered < SHORT_PACKETS && !READ_ONCE(slot->alone))
		ca->flow.spent = 0;
	lesson.now_us = tp->tcp_mstamp;
	lesson.rtt_us = rs->rtt_us > 0 && tp->bytes_acked >= LEAST_TIMED_BYTES ? rs->rtt_us : 0;
	params = linmimd_host_params();
	/* The same. */
	(void)data_race(({ mimd_teach_ration(&slot->law, &ca->flow, &params, news, &lesson); 0; }));
}

/* The flow has left slow start, and goes on by itself. */
void linmimd_leave_ration(struct sock *sk)
{
	const struct mimd_ration *ration = linmimd_find_ration(sk);
	struct linmimd *ca = inet_csk_ca(sk);
	struct mimd_flow *flow = &ca->flow;

	if (!ration || !linmimd_is_untried(tcp_sk(sk)))
		return;
	/* Either figure is one that the law would soon correct. */
	flow->window = fx_min(flow->window, data_race(mimd_ration_at(ration, tcp_sk(sk)->tcp_mstamp)));
	/* The same. */
	flow->base_us = mimd_least_known(flow->base_us, data_race(mimd_ration_base_us(ration)));
}

/* Whether the flow is down to one packet, which Linux would send each round trip whatever its pace. */
bool linmimd_may_be_refused(const struct sock *sk)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	const struct tcp_sock *tp = tcp_sk(sk);

	return tp->data_segs_out <= FIRST_PACED && !tp->packets_out && linmimd_has_started(ca) &&
	       linmimd_is_new(sk) && ca->flow.window == FX_ONE;
}

/*
 * Whether the hook is to refuse this packet, which is the only way that BPF has to hold it back. It is
 * not lost: TCP keeps it as unsent. A wait that is shorter than a retry's is had on average, by a lot
 * that comes out the same for each try.
 */
bool linmimd_is_early(const struct sock *sk, const struct linmimd_packet *packet)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	u64 gap_us, lot_us;

	if (!packet->payload || packet->seq != tp->snd_nxt || !linmimd_may_be_refused(sk) ||
	    inet_csk(sk)->icsk_probes_out >= MOST_RETRIES)
		return false;
	gap_us = fx_div64((u64)packet->payload * USEC_PER_SEC, READ_ONCE(sk->sk_pacing_rate) | 1);
	lot_us = (u64)(packet->seq * 0x9e3779b9U) * RETRY_US >> 32;
	/* With a window of one packet, each ACK begins a round. */
	return gap_us > linmimd_srtt_us(tp) + lot_us + (u32)((u32)tp->tcp_mstamp - ca->round_start_us);
}
