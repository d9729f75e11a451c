/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The hook of kernel/tcp/download.c. The stack asks how much room we want for options just before it
 * chooses a packet's window, which also serves a header that IPsec hides or MD5 signs.
 */
#ifndef LINMIMD_SENDER_WINDOW_H
#define LINMIMD_SENDER_WINDOW_H

#include "ties.h"

/* A connection with no terms that has sent this much more than it has received is no download. */
#define UPLOAD_BYTES	(1 << 20)

struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct linmimd_download);
} linmimd_downloads SEC(".maps");

struct linmimd_download *linmimd_need_download(const struct sock *sk, struct linmimd_ticket *ticket)
{
	return need_storage(linmimd_downloads, sk);
}

static __always_inline struct sock *full_socket(const struct bpf_sock_ops *ops)
{
	struct bpf_sock *socket = ops->sk;

	return socket ? (void *)bpf_skc_to_tcp_sock(socket) : NULL;
}

/*
 * The stack calls init only once, which for a socket that came to us in its handshake was too soon.
 * If it only receives, and without ECN, it gets no other callback in which to start.
 */
static __always_inline void start_late_comer(struct bpf_sock_ops *ops, struct linmimd_ticket *ticket)
{
	char other[] = "reno", ours[] = LINMIMD_CC_NAME;

	ticket->port.moving = true;
	if (!bpf_setsockopt(ops, IPPROTO_TCP, TCP_CONGESTION, other, sizeof(other)))
		bpf_setsockopt(ops, IPPROTO_TCP, TCP_CONGESTION, ours, sizeof(ours));
	ticket->port.moving = false;
}

/* For a new connection. Before Linux 6.12 there is no later chance, so it need have no terms yet. */
static __always_inline void watch_window(struct bpf_sock_ops *ops)
{
	const struct sock *sk = full_socket(ops);
	struct linmimd_ticket *ticket;

	if (!sk || !linmimd_is_named(inet_csk(sk)->icsk_ca_ops))
		return;
	ticket = ticket_of(sk);
	if (!ticket)
		return;
	ticket->port.watches = !(ops->bpf_sock_ops_cb_flags & BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG);
	if (!ticket->port.started && compat_bits(inet_csk(sk), icsk_ca_initialized) && !compat_has_ecn(tcp_sk(sk)))
		start_late_comer(ops, ticket);
	bpf_sock_ops_cb_flags_set(ops, ops->bpf_sock_ops_cb_flags | BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG);
}

static __always_inline void steer_window(struct bpf_sock_ops *ops)
{
	u32 ours = BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG | BPF_SOCK_OPS_PARSE_UNKNOWN_HDR_OPT_CB_FLAG;
	struct linmimd_ticket *ticket;
	const struct sock *sk;
	u32 clamp;

	/* This call is to other programs too, and one may have answered it by clearing the flags. */
	if (!(ops->bpf_sock_ops_cb_flags & BPF_SOCK_OPS_PARSE_UNKNOWN_HDR_OPT_CB_FLAG))
		bpf_sock_ops_cb_flags_set(ops, ops->bpf_sock_ops_cb_flags | ours);
	if (ops->args[0] == BPF_WRITE_HDR_TCP_CURRENT_MSS)
		return;
	sk = full_socket(ops);
	ticket = sk ? find_storage(linmimd_tickets, sk) : NULL;
	if (!ticket)
		return;
	/* It may have left for another algorithm. The release of ours could not set an option. */
	if (!ticket->port.started) {
		if (!bpf_sk_storage_delete(&linmimd_downloads, (void *)sk))
			clamp_window(ops, sk->sk_rcvbuf);
		return;
	}
	if (ticket->port.watches && !has_terms(ticket) &&
	    tcp_sk(sk)->bytes_acked > tcp_sk(sk)->bytes_received + UPLOAD_BYTES)
		bpf_sock_ops_cb_flags_set(ops, ops->bpf_sock_ops_cb_flags & ~BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG);
	clamp = linmimd_window_clamp(sk, ticket, false);
	if (clamp)
		clamp_window(ops, clamp);
}

#endif /* LINMIMD_SENDER_WINDOW_H */
