/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Every difference between the kernels that we support. Kbuild sets HAVE_*. */
#ifndef LINMIMD_COMPAT_H
#define LINMIMD_COMPAT_H

#include <net/inet_ecn.h>
#include <net/sch_generic.h>
#include <net/tcp.h>
#ifdef HAVE_GSO_HEADER
#include <net/gso.h>
#endif

#ifdef HAVE_CONG_CONTROL_ACK
#define CONG_CONTROL_ARGS(sk, rs) \
	struct sock *sk, u32 ack, int flag, const struct rate_sample *rs
#else
#define CONG_CONTROL_ARGS(sk, rs) struct sock *sk, const struct rate_sample *rs
#endif

static inline void compat_send_ack(struct sock *sk, u32 rcv_nxt)
{
#ifdef HAVE_SEND_ACK_FLAGS
	__tcp_send_ack(sk, rcv_nxt, 0);
#else
	__tcp_send_ack(sk, rcv_nxt);
#endif
}

/* Whether a connection has ECN, and whether its feedback is Accurate ECN's counter. */
#ifdef HAVE_ACCECN
#define compat_has_ecn(tp)	tcp_ecn_mode_any(tp)
#define compat_has_accecn(tp)	tcp_ecn_mode_accecn(tp)
#else
#define compat_has_ecn(tp)	(!!((tp)->ecn_flags & TCP_ECN_OK))
#define compat_has_accecn(tp)	((void)(tp), false)
#endif

/* Whether MD5 or TCP-AO signs the socket's headers. */
static inline bool compat_is_signed(const struct sock *sk)
{
	bool is_signed = false;

#ifdef CONFIG_TCP_MD5SIG
	is_signed |= !!rcu_access_pointer(tcp_sk(sk)->md5sig_info);
#endif
#ifdef CONFIG_TCP_AO
	is_signed |= !!rcu_access_pointer(tcp_sk(sk)->ao_info);
#endif
	return is_signed;
}

/* Accurate ECN gives up on a path that changed the codepoint of the handshake. */
static inline void compat_handshake_not_ect(struct sock *sk)
{
#ifdef HAVE_ACCECN
	if (sk_fullsock(sk))
		tcp_sk(sk)->syn_ect_snt = INET_ECN_NOT_ECT;
	else
		tcp_rsk(inet_reqsk(sk))->syn_ect_snt = INET_ECN_NOT_ECT;
#endif
}

/* Tells the qdiscs the size of a segment that has been split from a GSO packet. */
static inline void compat_set_pkt_len(struct sk_buff *segment)
{
	qdisc_skb_cb(segment)->pkt_len = segment->len;
#ifdef HAVE_PKT_SEGS
	qdisc_skb_cb(segment)->pkt_segs = 1;
#endif
}

/* Lets sock_ops programs write to a full socket. */
static inline void compat_lend_to_sock_ops(struct bpf_sock_ops_kern *call)
{
	call->is_fullsock = 1;
#ifdef HAVE_LOCKED_TCP_SOCK
	call->is_locked_tcp_sock = 1;
#endif
}

#endif /* LINMIMD_COMPAT_H */
