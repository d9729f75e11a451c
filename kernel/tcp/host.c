// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The price of the sender's own interface.
 *
 * TCP Small Queues keep a flow from overflowing its host's queue, so it meets neither loss
 * nor marks there. Instead it looks at the link with each ACK (link.c). The longer that has been
 * busy without a break, the higher its price, which every flow takes as marks. The spells settle at
 * the length where the flows that win just hold steady.
 *
 * Other traffic may keep a link busy for ever, and is worth as much as the top value. A flow that
 * bids that much then pays only while it has more in the queue than one of any other algorithm would.
 */
#include "jobs.h"

/* Longer than the burst of one flow, which Small Queues hold to a millisecond or two. */
#define CONGESTED_NS	(4 * NSEC_PER_MSEC)
/* After that, the price rises by 1 in this time. A quicker rise would drain the queue too far. */
#define RISE_NS		(32 * NSEC_PER_MSEC)
/* By now our flows have given way, so other traffic keeps the link busy. */
#define STUBBORN_NS	(500 * NSEC_PER_MSEC)

/* Small Queues allow any flow two bursts in the queue, and a third may be on its way out. */
static bool linmimd_holds_its_due(struct sock *sk, const struct mimd_news *news)
{
	const struct linmimd_ticket *ticket = linmimd_ticket(sk);

	return (ticket && ticket->bid ? ticket->bid >= FX_ONE : linmimd_val(sk) == LINMIMD_VAL_ONE) &&
	       sk_wmem_alloc_get(sk) <= 3ULL * news->burst * SKB_TRUESIZE(tcp_sk(sk)->mss_cache);
}

/* How many more of the packets that have just been delivered are to count as marked. */
u32 linmimd_host_marks(struct sock *sk, const struct mimd_news *news)
{
	u64 busy_ns;
	u32 share;

	if (!READ_ONCE(linmimd_settings.host_price) || !linmimd_wants_dense_marks() ||
	    linmimd_is_unhooked(sk))
		return 0;
	busy_ns = linmimd_own_link_busy_ns(sk);
	if (busy_ns <= CONGESTED_NS || (busy_ns > STUBBORN_NS && linmimd_holds_its_due(sk, news)))
		return 0;
	share = mimd_marked_at(32ULL * fx_ratio(busy_ns - CONGESTED_NS, 32 * RISE_NS));
	return (fx_excess(news->delivered, news->marked) * share + (get_random_u32() >> 1)) >> FX_SHIFT;
}
