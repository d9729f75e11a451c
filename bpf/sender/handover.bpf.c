// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A socket keeps an algorithm that has been unregistered. This goes through a namespace's sockets,
 * and moves each of ours to the linmimd that is registered now, or else to another algorithm.
 */
#include "ties.h"

SEC("iter/tcp")
int linmimd_move(struct bpf_iter__tcp *iterator)
{
	struct sock_common *common = iterator->sk_common;
	struct sock *sk = common ? (void *)bpf_skc_to_tcp_sock(common) : NULL;
	struct linmimd_ticket *ticket;

	if (!sk || !linmimd_is_named(inet_csk(sk)->icsk_ca_ops))
		return 0;
	/* Its connections take the default, which they would no longer do once it had chosen. */
	if (sk->sk_state == BPF_TCP_LISTEN && !compat_bits(inet_csk(sk), icsk_ca_setsockopt))
		return 0;
	ticket = ticket_of(sk);
	if (!ticket || move_socket(sk, ticket))
		give_socket_up(sk);
	return 0;
}
