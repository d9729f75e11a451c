/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The state of one link, which the raem qdiscs under a device's mq share. */
#ifndef LINMIMD_SCHED_LINK_H
#define LINMIMD_SCHED_LINK_H

#include <linmimd/raem_law.h>
#include <net/sch_generic.h>

struct raem_link {
	spinlock_t lock;		/* guards state; nests inside a qdisc's lock */
	struct raem_state state;

	/* The rest belongs to link.c. */
	struct list_head list;
	const struct net_device *dev;
	u64 rate;
	unsigned int users;
};

/* These may sleep. */
struct raem_link *raem_link_get(struct Qdisc *sch, u64 rate, struct raem_link *old);
void raem_link_put(struct raem_link *link);

static inline bool raem_link_is_shared(const struct raem_link *link)
{
	return link->dev;
}

#endif /* LINMIMD_SCHED_LINK_H */
