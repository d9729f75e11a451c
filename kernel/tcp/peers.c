// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which peers get a handshake that is ECN-capable.
 *
 * A switch that marks half of all packets drops half of those that cannot carry a mark, and a lost
 * SYN costs a second. But RFC 3168 forbids an ECT handshake, and some firewalls drop one. So the
 * first try is ECT only to a site whose path has lately marked a connection, and not if such a try
 * has lately been lost there. The second try is always of the other kind. A site is a /16 or a /48.
 *
 * The table is only a hint. CPUs race for it with no lock, and sites may evict each other.
 */
#include "linmimd.h"

/* An entry is the hash of a site, the verdict, and the second in which that was reached. */
#define PEER_HASH	0xfffe0000U
#define PEER_REFUSES	0x00010000U
#define PEER_SECOND	0x0000ffffU

/* A verdict lasts for this many seconds. One that is under _NEW came after a first try. */
#define PEER_LIFE	600
#define PEER_NEW	2

/* sk may be a request. */
static u32 *linmimd_peer(const struct sock *sk, u32 *fresh)
{
	u32 high = ntohl(sk->sk_daddr) >> 16, low = 0, hash;

#if IS_ENABLED(CONFIG_IPV6)
	if (sk->sk_family == AF_INET6 && !ipv6_addr_v4mapped(&sk->sk_v6_daddr)) {
		high = ntohl(sk->sk_v6_daddr.s6_addr32[0]);
		low = ntohl(sk->sk_v6_daddr.s6_addr32[1]) | 0xffff;
	}
#endif
	hash = linmimd_hash_site(sk, high, low);
	*fresh = (hash & PEER_HASH) | (ktime_get_seconds() & PEER_SECOND);
	return &linmimd_peer_table(sk)[hash % LINMIMD_PEERS];
}

static u32 linmimd_peer_age(u32 entry, u32 fresh)
{
	return (entry ^ fresh) & PEER_HASH ? PEER_LIFE : (fresh - entry) & PEER_SECOND;
}

bool linmimd_first_try_is_ect(const struct sock *sk)
{
	u32 fresh, entry = READ_ONCE(*linmimd_peer(sk, &fresh));

	return linmimd_peer_age(entry, fresh) < PEER_LIFE && !(entry & PEER_REFUSES);
}

/* Takes in that the first try was lost, a second ago. */
bool linmimd_second_try_is_ect(const struct sock *sk)
{
	u32 fresh, *slot = linmimd_peer(sk, &fresh), entry = READ_ONCE(*slot);
	u32 age = linmimd_peer_age(entry, fresh);

	if (entry & PEER_REFUSES)
		return age >= PEER_NEW;
	if (age < PEER_NEW || age >= PEER_LIFE)
		return true;
	WRITE_ONCE(*slot, fresh | PEER_REFUSES);
	return false;
}

/* A connection has met a mark. */
void linmimd_peer_is_priced(const struct sock *sk)
{
	u32 fresh, *slot = linmimd_peer(sk, &fresh), entry = READ_ONCE(*slot);

	if (linmimd_peer_age(entry, fresh) >= (entry & PEER_REFUSES ? PEER_LIFE : PEER_LIFE / 2))
		WRITE_ONCE(*slot, fresh);
}
