// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each child of mq sees only one transmit queue, yet all fill the same link. So children of one
 * device that are given the same rate share a state, and charge one price for their sum.
 */
#include <linux/rtnetlink.h>
#include <linux/slab.h>

#include "link.h"

static LIST_HEAD(raem_shared_links);
static DEFINE_MUTEX(raem_links_mutex);

static bool raem_is_under_mq(const struct Qdisc *sch)
{
	const struct Qdisc *root = rtnl_dereference(qdisc_dev(sch)->qdisc);

	return root->flags & TCQ_F_MQROOT && sch->parent != TC_H_ROOT &&
	       TC_H_MAJ(sch->parent) == root->handle;
}

/* The link for a qdisc of this rate, or NULL without memory. A new one carries on from old. */
struct raem_link *raem_link_get(struct Qdisc *sch, u64 rate, struct raem_link *old)
{
	const struct net_device *dev = raem_is_under_mq(sch) ? qdisc_dev(sch) : NULL;
	struct raem_link *link;

	mutex_lock(&raem_links_mutex);
	list_for_each_entry(link, &raem_shared_links, list)
		if (link->dev == dev && link->rate == rate)
			goto found;

	link = kzalloc(sizeof(*link), GFP_KERNEL);
	if (!link)
		goto out;
	spin_lock_init(&link->lock);
	link->dev = dev;
	link->rate = rate;
	INIT_LIST_HEAD(&link->list);
	if (dev)
		list_add(&link->list, &raem_shared_links);
	if (old) {
		spin_lock_bh(&old->lock);
		link->state = old->state;
		spin_unlock_bh(&old->lock);
	}
found:
	link->users++;
out:
	mutex_unlock(&raem_links_mutex);
	return link;
}

void raem_link_put(struct raem_link *link)
{
	if (!link)
		return;
	mutex_lock(&raem_links_mutex);
	if (!--link->users) {
		list_del(&link->list);
		kfree(link);
	}
	mutex_unlock(&raem_links_mutex);
}
