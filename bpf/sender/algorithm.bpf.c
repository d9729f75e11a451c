// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * linmimd as a BPF struct_ops. kernel/tcp/control.c is the place to start reading.
 *
 * libbpf refuses a callback that the kernel lacks, so this is built for each set of them.
 */
#define WITH_LINK
#include "ties.h"

const volatile struct sender_kernel kernel SEC(SENDER_KERNEL_MAP) = {};

struct tcp_congestion_ops {
	char name[16];
	u32 flags;
	void (*init)(void);
	void (*release)(void);
	void (*cong_control)(void);
	void (*set_state)(void);
	void (*cwnd_event)(void);
	void (*ssthresh)(void);
	void (*undo_cwnd)(void);
	void (*sndbuf_expand)(void);
#ifdef HAVE_TX_START_CALLBACK
	void (*cwnd_event_tx_start)(void);
#endif
#ifdef HAVE_MIN_TSO_SEGS
	void (*min_tso_segs)(void);
#endif
};

_Static_assert(sizeof(struct linmimd) <= sizeof_field(struct inet_connection_sock, icsk_ca_priv),
	       "the flow must fit in its socket");

/* A global function is verified once. Linux 6.1 does so even if nothing can call it. */
__noinline u64 link_busy_ns(u64 dev, u32 index, u64 now_ns)
{
	return kernel.may_be_read ? linmimd_busy_ns((void *)dev, index, now_ns) : 0;
}

u64 linmimd_own_link_busy_ns(struct sock *sk)
{
	if (!kernel.may_be_read)
		return 0;
	return link_busy_ns((u64)BPF_CORE_READ(sk, sk_dst_cache, dev),
			    sk->__sk_common.skc_tx_queue_mapping, tcp_sk(sk)->tcp_clock_cache);
}

static struct linmimd_ration linmimd_rations[LINMIMD_RATIONS] SEC(".data.rations");

struct linmimd_ration *linmimd_ration_table(const struct sock *sk)
{
	return linmimd_rations;
}

/* BPF has no get_info. */
static __always_inline void publish(const struct sock *sk, struct linmimd_ticket *ticket)
{
	struct linmimd_info info;

	linmimd_describe(sk, &info);
	ticket->port.info = info;
}

static __always_inline void read_notes(struct sock *sk, struct linmimd_ticket *ticket)
{
	struct linmimd *ca = inet_csk_ca(sk);

	if (ticket->port.revalue_from) {
		mimd_revalue(&ca->flow, ticket->port.revalue_from, linmimd_val(sk));
		ticket->port.revalue_from = 0;
	}
	if (ticket->port.probed) {
		ca->ecn.probe = 0;
		ticket->port.probed = false;
	}
	/* A FIN takes up a number too. */
	ticket->port.unhooked = after(tcp_sk(sk)->snd_una, ticket->port.seen_seq + 1);
	if (ticket->port.unhooked)
		ticket->port.seen_seq = tcp_sk(sk)->snd_una - 2;
}

/* A timeout or a pause changes the window between rounds. */
static __always_inline void publish_window(const struct sock *sk)
{
	const struct linmimd *ca = inet_csk_ca(sk);
	struct linmimd_ticket *ticket = ticket_of(sk);

	if (ticket && linmimd_has_started(ca))
		ticket->port.info.window = mimd_packets(&ca->flow);
}

SEC("struct_ops/linmimd_begin")
void linmimd_begin(u64 *args)
{
	struct sock *sk = (void *)args[0];
	struct linmimd_ticket *ticket = ticket_of(sk);
	int flags = tcp_sk(sk)->bpf_sock_ops_cb_flags;

	linmimd_init(sk);
	if (!ticket)
		return;
	publish(sk, ticket);
	/* A connection that was moved to us has missed watch_window(). Linux allows this from 6.12. */
	if (has_terms(ticket) && !(flags & BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG)) {
		flags |= BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG;
		bpf_setsockopt(sk, IPPROTO_TCP, TCP_BPF_SOCK_OPS_CB_FLAGS, &flags, sizeof(flags));
	}
}

SEC("struct_ops/linmimd_end")
void linmimd_end(u64 *args)
{
	linmimd_release((void *)args[0]);
}

SEC("struct_ops/linmimd_ack")
void linmimd_ack(u64 *args)
{
	struct sock *sk = (void *)args[0];
	struct linmimd_ticket *ticket = ticket_of(sk);
	const struct linmimd *ca = inet_csk_ca(sk);
	u32 round_start_us = ca->round_start_us;
	const struct rate_sample *rs;

	if (kernel.control_has_ack) {
		rs = (void *)args[3];
		/* Keeps the compiler from merging two loads, which the verifier would refuse. */
		barrier_var(rs);
	} else {
		rs = (void *)args[1];
	}
	if (!ticket) {
		give_socket_up(sk);
		return;
	}
	if (linmimd_has_started(ca))
		read_notes(sk, ticket);
	linmimd_on_ack(sk, rs);
	if (ca->round_start_us != round_start_us)
		publish(sk, ticket);
	/*
	 * Its packets would say that they can be marked, and no mark would come back. One with terms
	 * stays, since it keeps them by delay and loss, and its hook may be only a moment away.
	 */
	if (ticket->port.unhooked && (!compat_has_ecn(tcp_sk(sk)) || ca->ecn.deaf) && !has_terms(ticket))
		give_socket_up(sk);
}

SEC("struct_ops/linmimd_newstate")
void linmimd_newstate(u64 *args)
{
	linmimd_set_state((void *)args[0], args[1]);
	publish_window((void *)args[0]);
}

SEC("struct_ops/linmimd_event")
void linmimd_event(u64 *args)
{
	linmimd_cwnd_event((void *)args[0], args[1]);
	if (args[1] == CA_EVENT_TX_START)
		publish_window((void *)args[0]);
}

SEC("struct_ops/linmimd_thresh")
u32 linmimd_thresh(u64 *args)
{
	return linmimd_ssthresh((void *)args[0]);
}

SEC("struct_ops/linmimd_undo")
u32 linmimd_undo(u64 *args)
{
	return linmimd_undo_cwnd((void *)args[0]);
}

SEC("struct_ops/linmimd_sndbuf")
u32 linmimd_sndbuf(u64 *args)
{
	return linmimd_sndbuf_expand((void *)args[0]);
}

#ifdef HAVE_TX_START_CALLBACK
SEC("struct_ops/linmimd_resume")
void linmimd_resume(u64 *args)
{
	linmimd_restart_after_idle((void *)args[0]);
	publish_window((void *)args[0]);
}
#endif

#ifdef HAVE_MIN_TSO_SEGS
SEC("struct_ops/linmimd_tso")
u32 linmimd_tso(u64 *args)
{
	return linmimd_min_tso_segs((void *)args[0]);
}
#endif

SEC(".struct_ops")
struct tcp_congestion_ops linmimd_ops = {
	.name		= LINMIMD_CC_NAME,
	.flags		= TCP_CONG_NON_RESTRICTED | TCP_CONG_NEEDS_ECN,
	.init		= (void *)linmimd_begin,
	.release	= (void *)linmimd_end,
	.cong_control	= (void *)linmimd_ack,
	.set_state	= (void *)linmimd_newstate,
	.cwnd_event	= (void *)linmimd_event,
	.ssthresh	= (void *)linmimd_thresh,
	.undo_cwnd	= (void *)linmimd_undo,
	.sndbuf_expand	= (void *)linmimd_sndbuf,
#ifdef HAVE_TX_START_CALLBACK
	.cwnd_event_tx_start = (void *)linmimd_resume,
#endif
#ifdef HAVE_MIN_TSO_SEGS
	.min_tso_segs	= (void *)linmimd_tso,
#endif
};
