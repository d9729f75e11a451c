// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How long the link by which a flow leaves this host has been busy; host.c makes a price of it.
 *
 * A link is busy while a packet that is ready to go must wait for the card, or for a tbf. Packets
 * that fq is only delaying, pacing or capping do not count. Nothing about the flow that looks
 * enters into the spell, so no socket can set the price of others.
 *
 * All of it runs under RCU, and reads the kernel's objects through the port's peek().
 */
#include <linmimd/host_queues.h>

#include "linmimd.h"
#include "port_link.h"

/* The most devices that are looked through, such as a macvlan on a VLAN. */
#define MOST_STACKED	4

static bool linmimd_is_shared(const struct Qdisc *qdisc)
{
	struct linmimd_kind kind = linmimd_kind_of(qdisc);

	return LINMIMD_IS_SHARED_QUEUE(linmimd_kind_is, kind);
}

/* A VLAN or macvlan has no queue, and one device beneath it. A bond or bridge leaves us unsure. */
static struct net_device *linmimd_queueing_device(struct net_device *dev)
{
	int depth;

	for (depth = 0; dev && depth < MOST_STACKED; depth++) {
		const struct Qdisc *root = peek_rcu(dev, qdisc);

		if (peek(root, enqueue) || peek(root, flags) & TCQ_F_MQROOT)
			return dev;
		dev = linmimd_only_lower(dev);
	}
	return NULL;
}

static bool linmimd_is_busy(struct net_device *dev, unsigned int index)
{
	const struct netdev_queue *txq;
	struct Qdisc *qdisc, *root;

	if (index >= peek(dev, real_num_tx_queues))
		return false;
	txq = netdev_get_tx_queue(dev, index);
	qdisc = peek_rcu(txq, qdisc);
	if (qdisc_is_empty(qdisc))
		return false;
	root = peek_rcu(dev, qdisc);
	if (root != qdisc && !linmimd_kind_is(linmimd_kind_of(root), "mq"))
		return false;
	if (!linmimd_kind_is(linmimd_kind_of(qdisc), "tbf"))
		return netif_xmit_stopped(txq) && linmimd_is_shared(qdisc);

	qdisc = linmimd_tbf_leaf(dev, qdisc);
	if (!qdisc || !linmimd_is_shared(qdisc))
		return false;
	/* The packet for which tbf lacks tokens is the one that it has peeked at. */
	return !linmimd_kind_is(linmimd_kind_of(qdisc), "fq") || netif_xmit_stopped(txq) ||
	       peek(qdisc, gso_skb.qlen);
}

/* The queues of mq fill one link, unless each has a limit of its own. */
static const void *linmimd_link_of(struct net_device *dev, unsigned int index)
{
	const struct netdev_queue *txq = netdev_get_tx_queue(dev, index);

	if (peek(txq, tx_maxrate) || linmimd_kind_is(linmimd_kind_of(peek_rcu(txq, qdisc)), "tbf"))
		return txq;
	return dev;
}

/* index is the transmit queue that the flow last used, if the device has that one. */
u64 linmimd_busy_ns(struct net_device *dev, unsigned int index, u64 now_ns)
{
	struct linmimd_spell *spell;
	const void *link;
	bool known;

	dev = linmimd_queueing_device(dev);
	if (!dev)
		return 0;
	if (index >= peek(dev, real_num_tx_queues))
		index = 0;
	link = linmimd_link_of(dev, index);
	spell = linmimd_spell_of(dev, link == dev ? 0 : index);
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
