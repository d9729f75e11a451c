// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A socket keeps an algorithm that has been unregistered. This goes through a namespace's sockets,
 * and moves each of ours to the linmimd that is registered now, or else to another algorithm.
 *
 * A listener that only took linmimd as the default passes on whatever the default is later, which
 * it would no longer do once it had been moved. But Linux has made it ECT, and without our hook its
 * SYN-ACKs would be too. Only a move clears that. So it is moved when the sender goes, and is
 * remembered, for the next sender to pass the default on in its stead (sockets.bpf.c).
 */
#include "ties.h"

/* Those listeners. The key is the low half of a socket's cookie. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, SENDER_MOST_LISTENERS);
	__type(key, u32);
	__type(value, u8);
} linmimd_moved SEC(".maps");

const volatile unsigned char purpose SEC(SENDER_PURPOSE_MAP) = SENDER_ARRIVES;

static __always_inline void move_listener_to_default(struct sock *sk)
{
	u32 key = bpf_get_socket_cookie(sk);
	char name[16];
	u8 yes = 1;

	memcpy(name, sock_net(sk)->ipv4.tcp_congestion_control->name, sizeof(name));
	if (bpf_setsockopt(sk, IPPROTO_TCP, TCP_CONGESTION, name, sizeof(name)))
		give_socket_up(sk);
	bpf_map_update_elem(&linmimd_moved, &key, &yes, BPF_ANY);
}

static __always_inline void take_up_listener(struct sock *sk)
{
	u32 key = bpf_get_socket_cookie(sk);
	struct linmimd_ticket *ticket;

	if (!bpf_map_lookup_elem(&linmimd_moved, &key))
		return;
	ticket = ticket_of(sk);
	if (ticket)
		ticket->port.takes_default = true;
}

static __always_inline bool takes_default(const struct sock *sk)
{
	const struct linmimd_ticket *ticket = find_storage(linmimd_tickets, sk);

	if (linmimd_is_named(inet_csk(sk)->icsk_ca_ops))
		return !compat_bits(inet_csk(sk), icsk_ca_setsockopt);
	return ticket && ticket->port.takes_default;
}

SEC("iter/tcp")
int linmimd_move(struct bpf_iter__tcp *iterator)
{
	struct sock_common *common = iterator->sk_common;
	struct sock *sk = common ? (void *)bpf_skc_to_tcp_sock(common) : NULL;
	struct linmimd_ticket *ticket;

	if (!sk)
		return 0;
	if (sk->sk_state == BPF_TCP_LISTEN) {
		if (purpose == SENDER_ARRIVES)
			take_up_listener(sk);
		if (takes_default(sk)) {
			if (purpose == SENDER_LEAVES)
				move_listener_to_default(sk);
			return 0;
		}
	}
	if (!linmimd_is_named(inet_csk(sk)->icsk_ca_ops))
		return 0;
	ticket = ticket_of(sk);
	if (ticket && ticket->wish.steers)
		clamp_window(sk, sk->sk_rcvbuf);
	if (!ticket || move_socket(sk, ticket))
		give_socket_up(sk);
	return 0;
}
