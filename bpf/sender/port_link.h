/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What kernel/tcp/link.c stands on, in BPF. kernel/module/port_link.h is its counterpart.
 *
 * The verifier lets no program index the kernel's arrays or walk its lists. So a pointer is only a
 * number here, and a helper reads what it points to. A stale one reads as anything, and is no danger.
 */
#ifndef LINMIMD_SENDER_PORT_LINK_H
#define LINMIMD_SENDER_PORT_LINK_H

#include "tcp/linmimd.h"

#define peek(object, field)	BPF_CORE_READ(object, field)
#define peek_rcu		peek

#define TCQ_F_MQROOT		0x08
#define TCQ_F_CPUSTATS		0x20
#define QUEUE_STATE_ANY_XOFF	0x03
#define QDISC_BUCKETS		16
#define MOST_IN_BUCKET		64
#define TC_H_MAJOR		0xffff0000U

/* All namespaces share one table. */
#define LINMIMD_SPELLS		4096

static struct linmimd_spell linmimd_spells[LINMIMD_SPELLS] SEC(".data.spells");

struct linmimd_kind {
	u64 words[2];
};

static inline struct linmimd_kind linmimd_kind_of(const struct Qdisc *qdisc)
{
	const struct Qdisc_ops *ops = peek(qdisc, ops);
	struct linmimd_kind kind;

	bpf_core_read(&kind, sizeof(kind), &ops->id);
	return kind;
}

#define linmimd_kind_is(kind, name) ({ \
	const union { char text[16]; struct linmimd_kind kind_; } wanted = { name }; \
	const struct linmimd_kind found = (kind); \
	!((found.words[0] ^ wanted.kind_.words[0]) | (found.words[1] ^ wanted.kind_.words[1])); \
})

static inline struct netdev_queue *netdev_get_tx_queue(const struct net_device *dev, u32 index)
{
	return (void *)peek(dev, _tx) + index * bpf_core_type_size(struct netdev_queue);
}

static inline bool netif_xmit_stopped(const struct netdev_queue *txq)
{
	return peek(txq, state) & QUEUE_STATE_ANY_XOFF;
}

static inline bool qdisc_is_empty(const struct Qdisc *qdisc)
{
	if (!(peek(qdisc, flags) & TCQ_F_CPUSTATS))
		return !peek(qdisc, q.qlen);
	return !(peek(qdisc, state) &
		 (BIT(bpf_core_enum_value(enum qdisc_state_t, __QDISC_STATE_MISSED)) |
		  BIT(bpf_core_enum_value(enum qdisc_state_t, __QDISC_STATE_DRAINING))));
}

static inline struct net_device *linmimd_only_lower(struct net_device *dev)
{
	const struct list_head *head = (void *)dev + bpf_core_field_offset(dev->adj_list.lower);
	const struct list_head *first = peek(head, next);
	const struct netdev_adjacent *lower;

	if (first == head || peek(first, next) != head)
		return NULL;
	lower = (void *)first - bpf_core_field_offset(struct netdev_adjacent, list);
	return peek(lower, dev);
}

struct leaf_search {
	const struct hlist_head *buckets;
	struct Qdisc *leaf;
	u32 handle;
};

/* No turn may depend on the last. Linux 6.1 verifies only the first, and cuts what that cannot reach. */
static long try_bucket(u32 turn, struct leaf_search *search)
{
	const struct hlist_head *bucket = search->buckets + turn;
	const struct hlist_node *node = peek(bucket, first);
	int i;

	for (i = 0; node && i < MOST_IN_BUCKET; i++, node = peek(node, next)) {
		struct Qdisc *qdisc = (void *)node - bpf_core_field_offset(struct Qdisc, hash);

		if ((peek(qdisc, parent) & TC_H_MAJOR) == search->handle) {
			search->leaf = qdisc;
			return 1;
		}
	}
	return 0;
}

/* tbf's own pointer has a type that only its module knows. So its child is found among the device's. */
static inline struct Qdisc *linmimd_tbf_leaf(struct net_device *dev, struct Qdisc *tbf)
{
	struct leaf_search search = {
		.buckets = (void *)dev + bpf_core_field_offset(dev->qdisc_hash),
		.handle = peek(tbf, handle),
	};

	bpf_loop(QDISC_BUCKETS, try_bucket, &search, 0);
	return search.leaf;
}

static inline struct linmimd_spell *linmimd_spell_of(const struct net_device *dev, u32 queue)
{
	return &linmimd_spells[(((u64)dev * 0x9e3779b97f4a7c15ULL >> 32) + queue) % LINMIMD_SPELLS];
}

#endif /* LINMIMD_SENDER_PORT_LINK_H */
