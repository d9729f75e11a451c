/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What tcp/link.c stands on, in the module. bpf/sender/port_link.h is its counterpart. */
#ifndef LINMIMD_MODULE_PORT_LINK_H
#define LINMIMD_MODULE_PORT_LINK_H

#include <linux/hash.h>
#include <net/sch_generic.h>

#include "module.h"

#define peek(object, field)	READ_ONCE((object)->field)
#define peek_rcu(object, field)	rcu_dereference((object)->field)

struct linmimd_kind {
	const char *name;
};

static inline struct linmimd_kind linmimd_kind_of(const struct Qdisc *qdisc)
{
	return (struct linmimd_kind){ qdisc->ops->id };
}

static inline bool linmimd_kind_is(struct linmimd_kind kind, const char *name)
{
	return !strcmp(kind.name, name);
}

static inline struct net_device *linmimd_only_lower(struct net_device *dev)
{
	struct list_head *iter = &dev->adj_list.lower;
	struct net_device *lower = netdev_next_lower_dev_rcu(dev, &iter);

	return lower && !netdev_next_lower_dev_rcu(dev, &iter) ? lower : NULL;
}

/* A qdisc is freed only after a grace period. */
static inline struct Qdisc *linmimd_tbf_leaf(struct net_device *dev, struct Qdisc *tbf)
{
	return tbf->ops->cl_ops->leaf(tbf, 1);
}

static inline struct linmimd_spell *linmimd_spell_of(const struct net_device *dev, u32 queue)
{
	struct linmimd_spell *spells = net_generic(dev_net(dev), linmimd_spells_id);

	return &spells[(hash_32(dev->ifindex, LINMIMD_SPELL_BITS) ^ queue) % BIT(LINMIMD_SPELL_BITS)];
}

#endif /* LINMIMD_MODULE_PORT_LINK_H */
