/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Every difference between the kernels that we support. Kbuild sets HAVE_*. */
#ifndef LINMIMD_COMPAT_H
#define LINMIMD_COMPAT_H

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

#endif /* LINMIMD_COMPAT_H */
