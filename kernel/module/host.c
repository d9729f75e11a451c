// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The price of the sender's own interface.
 *
 * TCP Small Queues keep a flow from overflowing its host's queue, so it meets neither loss
 * nor marks there. Instead it looks at the link with each ACK. A link is busy while a packet
 * that is ready to go must wait for the card, or for a tbf. The longer it has been busy without a
 * break, the higher its price, which every flow takes as marks. The spells settle at the length
 * where the flows that win just hold steady.
 *
 * Other traffic may keep a link busy for ever, and is worth as much as the top value. A flow that
 * bids that much then pays only while it has more in the queue than one of any other algorithm would.
 *
 * Nothing about the flow that looks enters into the spell, so no socket can set the price of others.
 * Packets that fq is only delaying, pacing or capping do not make a link busy.
 */
#include <linmimd/host_queues.h>
#include <linux/hash.h>
#include <net/dst.h>
#include <net/netns/generic.h>
#include <net/sch_generic.h>

#include "module.h"

/* Longer than the burst of one flow, which Small Queues hold to a millisecond or two. */
#define CONGESTED_NS	(4 * NSEC_PER_MSEC)
/* After that, the price rises by 1 in this time. A quicker rise would drain the queue too far. */
#define RISE_NS		(32 * NSEC_PER_MSEC)
/* By now our flows have given way, so other traffic keeps the link busy. */
#define STUBBORN_NS	(500 * NSEC_PER_MSEC)
#define SPELL_BITS	6

/*
 * A link's present spell of being busy. CPUs race for it with no lock, which at worst moves one
 * spell's start. Two links of a namespace that share a slot only lower each other's price.
 */
struct busy_spell {
	const void *link;			/* only ever compared; NULL: none */
	u64 since_ns;
	unsigned int queue;			/* the transmit queue that was seen busy */
};

static unsigned int linmimd_host_id __read_mostly;

struct pernet_operations linmimd_host_ops = {
	.id	= &linmimd_host_id,
	.size	= sizeof(struct busy_spell) << SPELL_BITS,
};

static bool linmimd_is(const struct Qdisc *qdisc, const char *kind)
{
	return !strcmp(qdisc->ops->id, kind);
}

static bool linmimd_is_shared(const struct Qdisc *qdisc)
{
	static const char * const kinds[] = LINMIMD_SHARED_QUEUES;

	return match_string(kinds, ARRAY_SIZE(kinds), qdisc->ops->id) >= 0;
}

/* A VLAN or macvlan has no queue, and one device beneath it. A bond or bridge leaves us unsure. */
static struct net_device *linmimd_queueing_device(struct net_device *dev)
{
	while (dev && !rcu_dereference(dev->qdisc)->enqueue &&
	       !(rcu_dereference(dev->qdisc)->flags & TCQ_F_MQROOT)) {
		struct list_head *iter = &dev->adj_list.lower;
		struct net_device *lower = netdev_next_lower_dev_rcu(dev, &iter);

		dev = lower && !netdev_next_lower_dev_rcu(dev, &iter) ? lower : NULL;
	}
	return dev;
}

static bool linmimd_is_busy(struct net_device *dev, unsigned int index)
{
	const struct netdev_queue *txq;
	struct Qdisc *qdisc, *root;

	if (index >= READ_ONCE(dev->real_num_tx_queues))
		return false;
	txq = netdev_get_tx_queue(dev, index);
	qdisc = rcu_dereference(txq->qdisc);
	if (qdisc_is_empty(qdisc))
		return false;
	root = rcu_dereference(dev->qdisc);
	if (root != qdisc && !linmimd_is(root, "mq"))
		return false;
	if (!linmimd_is(qdisc, "tbf"))
		return netif_xmit_stopped(txq) && linmimd_is_shared(qdisc);

	/* A qdisc is freed only after a grace period. */
	qdisc = qdisc->ops->cl_ops->leaf(qdisc, 1);
	if (!linmimd_is_shared(qdisc))
		return false;
	/* The packet for which tbf lacks tokens is the one that it has peeked at. */
	return !linmimd_is(qdisc, "fq") || netif_xmit_stopped(txq) ||
	       !skb_queue_empty_lockless(&qdisc->gso_skb);
}

/* The queues of mq fill one link, unless each has a limit of its own. */
static const void *linmimd_link_of(struct net_device *dev, unsigned int index)
{
	const struct netdev_queue *txq = netdev_get_tx_queue(dev, index);

	if (READ_ONCE(txq->tx_maxrate) || linmimd_is(rcu_dereference(txq->qdisc), "tbf"))
		return txq;
	return dev;
}

/* How long the link has been busy without a break. */
static u64 linmimd_busy_ns(struct net_device *dev, unsigned int index, u64 now_ns)
{
	const void *link = linmimd_link_of(dev, index);
	struct busy_spell *spell = net_generic(dev_net(dev), linmimd_host_id);
	bool known;

	spell += hash_32(dev->ifindex, SPELL_BITS) ^ (link == dev ? 0 : index % BIT(SPELL_BITS));
	known = READ_ONCE(spell->link) == link;
	if (known && linmimd_is_busy(dev, READ_ONCE(spell->queue)))
		return fx_excess(now_ns, READ_ONCE(spell->since_ns));

	if (linmimd_is_busy(dev, index)) {
		/* Another queue of the same link carries the spell on. */
		if (!known)
			WRITE_ONCE(spell->since_ns, now_ns);
		WRITE_ONCE(spell->queue, index);
		WRITE_ONCE(spell->link, link);
	} else if (known) {
		WRITE_ONCE(spell->link, NULL);
	}
	return 0;
}

/* Small Queues allow any flow two bursts in the queue, and a third may be on its way out. */
static bool linmimd_holds_its_due(struct sock *sk, const struct mimd_news *news)
{
	const struct linmimd_ticket *ticket = linmimd_ticket(sk);

	return (ticket && ticket->bid ? ticket->bid >= FX_ONE : linmimd_val(sk) == LINMIMD_VAL_ONE) &&
	       sk_wmem_alloc_get(sk) <= 3ULL * news->burst * SKB_TRUESIZE(tcp_sk(sk)->mss_cache);
}

u32 linmimd_host_marks(struct sock *sk, const struct mimd_news *news)
{
	const struct dst_entry *dst;
	struct net_device *dev;
	u64 busy_ns = 0;
	u32 share;

	if (!READ_ONCE(linmimd_settings.host_price) || !linmimd_wants_dense_marks())
		return 0;

	rcu_read_lock();
	dst = __sk_dst_get(sk);
	dev = dst ? linmimd_queueing_device(READ_ONCE(dst->dev)) : NULL;
	if (dev) {
		unsigned int index = sk_tx_queue_get(sk);

		busy_ns = linmimd_busy_ns(dev, index < dev->real_num_tx_queues ? index : 0,
					  tcp_sk(sk)->tcp_clock_cache);
	}
	rcu_read_unlock();
	if (busy_ns <= CONGESTED_NS || (busy_ns > STUBBORN_NS && linmimd_holds_its_due(sk, news)))
		return 0;
	share = mimd_marked_at(32ULL * fx_ratio(busy_ns - CONGESTED_NS, 32 * RISE_NS));
	return (fx_excess(news->delivered, news->marked) * share + (get_random_u32() >> 1)) >> FX_SHIFT;
}
