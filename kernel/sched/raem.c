// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * raem: a FIFO that marks packets by the RAEM law of raem_law.h.
 *
 * It does not shape. Put it at the root of a device that runs at the given
 * rate, or under the htb or tbf that sets that rate.
 */
#include <linmimd/raem_law.h>
#include <linux/module.h>
#include <net/inet_ecn.h>
#include <net/netlink.h>
#include <net/pkt_sched.h>

#include "compat.h"

/* The qdisc's lock guards all of it. */
struct raem_sched {
	struct raem_state state;
	struct raem_params params;
	struct tc_raem_xstats stats;
};

/* The length of the IP header's fixed part, or 0 if the packet has none. */
static unsigned int raem_ip_header_len(const struct sk_buff *skb, int *offset)
{
	__be16 protocol = skb->protocol;
	unsigned int len;

	*offset = skb_network_offset(skb);
	/* With tags in the frame, the network header may lie before or after them. */
	if (eth_type_vlan(protocol)) {
		if (skb->dev->type != ARPHRD_ETHER)
			return 0;
		*offset = ETH_HLEN;
		while (eth_type_vlan(protocol) && *offset < ETH_HLEN + VLAN_MAX_DEPTH * VLAN_HLEN) {
			const struct vlan_hdr *tag;
			struct vlan_hdr copy;

			tag = skb_header_pointer(skb, *offset, sizeof(copy), &copy);
			if (!tag)
				return 0;
			protocol = tag->h_vlan_encapsulated_proto;
			*offset += VLAN_HLEN;
		}
	}

	if (protocol == htons(ETH_P_IP))
		len = sizeof(struct iphdr);
	else if (protocol == htons(ETH_P_IPV6))
		len = sizeof(struct ipv6hdr);
	else
		return 0;
	return *offset >= 0 && *offset + len <= skb->len ? len : 0;
}

/* Whether the packet is ECT(1), or has been marked on its way here. */
static bool raem_is_dense(const struct sk_buff *skb, int offset, unsigned int len)
{
	u8 copy;
	const u8 *field = skb_header_pointer(skb, offset + 1, sizeof(copy), &copy);

	return field && *field & (len == sizeof(struct iphdr) ? INET_ECN_ECT_1 : INET_ECN_ECT_1 << 4);
}

static bool raem_set_ce(struct sk_buff *skb, int offset, unsigned int len)
{
	/* A clone gets a header of its own. A shared skb, as from pktgen, cannot be given one. */
	if (skb_shared(skb) || skb_ensure_writable(skb, offset + len))
		return false;
	if (len == sizeof(struct iphdr))
		return IP_ECN_set_ce((struct iphdr *)(skb->data + offset));
	return IP6_ECN_set_ce(skb, (struct ipv6hdr *)(skb->data + offset));
}

/* Queues one wire packet. */
static int raem_enqueue_one(struct sk_buff *skb, struct Qdisc *sch, u64 now,
			    struct sk_buff **to_free)
{
	struct raem_sched *q = qdisc_priv(sch);
	unsigned int bytes = qdisc_pkt_len(skb);
	unsigned int header_len;
	int offset;

	raem_arrive(&q->state, &q->params, now, bytes, sch->qstats.backlog);
	if (unlikely(sch->q.qlen >= sch->limit)) {
		qdisc_qstats_overlimit(sch);
		goto drop;
	}

	header_len = raem_ip_header_len(skb, &offset);
	if (unlikely(!header_len)) {
		q->stats.unparsed++;
	} else if (raem_is_dense(skb, offset, header_len) ?
		   raem_charge(&q->state, &q->params, bytes) :
		   raem_choose(&q->state, &q->params, bytes)) {
		if (raem_set_ce(skb, offset, header_len)) {
			q->stats.marks++;
		} else if (q->params.config.non_ecn == RAEM_SPARE) {
			q->stats.spared++;
		} else {
			q->stats.drops++;
			goto drop;
		}
	}
	return qdisc_enqueue_tail(skb, sch);

drop:
	raem_dropped(&q->state, bytes);
	return qdisc_drop(skb, sch, to_free);
}

/* A mark on a GSO packet would be copied to all its segments, so split it first. */
static int raem_enqueue_segments(struct sk_buff *skb, struct Qdisc *sch, u64 now,
				 struct sk_buff **to_free)
{
	netdev_features_t features = netif_skb_features(skb) & ~NETIF_F_GSO_MASK;
	unsigned int bytes_before = sch->qstats.backlog;
	unsigned int packets_before = sch->q.qlen;
	unsigned int len = qdisc_pkt_len(skb);
	struct sk_buff *segments, *segment, *next;
	char cb[sizeof(skb->cb)];
	int packets, bytes;

	/* Segmentation scribbles on the end of cb, where newer kernels keep the drop reason. */
	memcpy(cb, skb->cb, sizeof(cb));
	segments = skb_gso_segment(skb, features);
	if (IS_ERR_OR_NULL(segments)) {
		memcpy(skb->cb, cb, sizeof(cb));
		if (segments)
			return qdisc_drop(skb, sch, to_free);
		return raem_enqueue_one(skb, sch, now, to_free);
	}

	/*
	 * A packet that GRO chained comes back as its own first segment, with a second
	 * reference. Put ours now, so that every segment has one owner and can be marked,
	 * queued or dropped like any other packet. skb must not be used after this.
	 */
	consume_skb(skb);

	skb_list_walk_safe(segments, segment, next) {
		skb_mark_not_on_list(segment);
		memcpy(segment->cb, cb, sizeof(cb));
		compat_set_pkt_len(segment);
		raem_enqueue_one(segment, sch, now, to_free);
	}

	packets = sch->q.qlen - packets_before;
	bytes = sch->qstats.backlog - bytes_before;
	if (!packets)
		return NET_XMIT_DROP;
	/* On success our parents will count one packet of the original length. */
	qdisc_tree_reduce_backlog(sch, 1 - packets, len - bytes);
	return NET_XMIT_SUCCESS;
}

static int raem_enqueue(struct sk_buff *skb, struct Qdisc *sch, struct sk_buff **to_free)
{
	u64 now = ktime_get_ns();

	if (skb_is_gso(skb))
		return raem_enqueue_segments(skb, sch, now, to_free);
	return raem_enqueue_one(skb, sch, now, to_free);
}

static const struct nla_policy raem_policy[TCA_RAEM_MAX + 1] = {
	[TCA_RAEM_RATE64]			= { .type = NLA_U64 },
	[TCA_RAEM_RTT ... TCA_RAEM_LIMIT]	= { .type = NLA_U32 },
};

/* The field for each attribute from TCA_RAEM_RTT on. */
static u32 *raem_field(struct raem_config *config, int attribute)
{
	u32 *const fields[] = {
		[TCA_RAEM_RTT]		= &config->rtt_us,
		[TCA_RAEM_AVERAGING]	= &config->averaging_us,
		[TCA_RAEM_TARGET]	= &config->target_us,
		[TCA_RAEM_GAMMA]	= &config->gamma_ppm,
		[TCA_RAEM_C]		= &config->c_ppm,
		[TCA_RAEM_ALPHA]	= &config->alpha,
		[TCA_RAEM_BETA]		= &config->beta_ppm,
		[TCA_RAEM_SPACING]	= &config->spacing,
		[TCA_RAEM_NON_ECN]	= &config->non_ecn,
		[TCA_RAEM_LIMIT]	= &config->limit,
	};

	BUILD_BUG_ON(ARRAY_SIZE(fields) != TCA_RAEM_MAX + 1);
	return fields[attribute];
}

static int raem_parse(struct nlattr *opt, struct raem_config *config,
		      struct netlink_ext_ack *extack)
{
	struct nlattr *tb[TCA_RAEM_MAX + 1];
	const char *error;
	int err, i;

	err = nla_parse_nested(tb, TCA_RAEM_MAX, opt, raem_policy, extack);
	if (err)
		return err;
	if (tb[TCA_RAEM_RATE64])
		config->rate = nla_get_u64(tb[TCA_RAEM_RATE64]);
	for (i = TCA_RAEM_RTT; i <= TCA_RAEM_MAX; i++)
		if (tb[i])
			*raem_field(config, i) = nla_get_u32(tb[i]);

	error = raem_config_error(config);
	if (!*error)
		return 0;
	/* NL_SET_ERR_MSG() takes only a literal; this is one, chosen at run time. */
	if (extack)
		extack->_msg = error;
	return -EINVAL;
}

/* Packets over a lowered limit stay, and leave in their turn. */
static int raem_change(struct Qdisc *sch, struct nlattr *opt, struct netlink_ext_ack *extack)
{
	struct raem_sched *q = qdisc_priv(sch);
	struct raem_config config = q->params.config;
	struct raem_params params;
	int err;

	err = raem_parse(opt, &config, extack);
	if (err)
		return err;
	params = raem_params_make(&config);

	sch_tree_lock(sch);
	q->params = params;
	sch->limit = raem_resolve(config).limit;
	sch_tree_unlock(sch);
	return 0;
}

static int raem_init(struct Qdisc *sch, struct nlattr *opt, struct netlink_ext_ack *extack)
{
	struct raem_sched *q = qdisc_priv(sch);

	if (!opt) {
		NL_SET_ERR_MSG(extack,
			       "rate is required, and tc needs the plugin q_raem.so to give it");
		return -EINVAL;
	}
	q->params.config = raem_default_config();
	q->state.random = get_random_u64();
	return raem_change(sch, opt, extack);
}

static void raem_reset(struct Qdisc *sch)
{
	struct raem_sched *q = qdisc_priv(sch);

	qdisc_reset_queue(sch);
	q->state = (struct raem_state){ .random = q->state.random };
}

/* The options change only under RTNL, which a dump holds too. */
static int raem_dump(struct Qdisc *sch, struct sk_buff *skb)
{
	const struct raem_sched *q = qdisc_priv(sch);
	struct raem_config config = q->params.config;
	struct nlattr *nest;
	int i;

	nest = nla_nest_start_noflag(skb, TCA_OPTIONS);
	if (!nest || nla_put_u64_64bit(skb, TCA_RAEM_RATE64, config.rate, TCA_RAEM_PAD))
		goto full;
	for (i = TCA_RAEM_RTT; i <= TCA_RAEM_MAX; i++)
		if (nla_put_u32(skb, i, *raem_field(&config, i)))
			goto full;
	return nla_nest_end(skb, nest);

full:
	nla_nest_cancel(skb, nest);
	return -EMSGSIZE;
}

static int raem_dump_stats(struct Qdisc *sch, struct gnet_dump *dump)
{
	const struct raem_sched *q = qdisc_priv(sch);
	struct tc_raem_xstats stats;
	struct raem_state state;

	sch_tree_lock(sch);
	stats = q->stats;
	state = q->state;
	sch_tree_unlock(sch);

	raem_report(state, &q->params, ktime_get_ns(), &stats);
	return gnet_stats_copy_app(dump, &stats, sizeof(stats));
}

static struct Qdisc_ops raem_qdisc_ops __read_mostly = {
	.id		= "raem",
	.priv_size	= sizeof(struct raem_sched),
	.enqueue	= raem_enqueue,
	.dequeue	= qdisc_dequeue_head,
	.peek		= qdisc_peek_head,
	.init		= raem_init,
	.reset		= raem_reset,
	.change		= raem_change,
	.dump		= raem_dump,
	.dump_stats	= raem_dump_stats,
	.owner		= THIS_MODULE,
};

static int __init raem_register(void)
{
	return register_qdisc(&raem_qdisc_ops);
}

static void __exit raem_unregister(void)
{
	unregister_qdisc(&raem_qdisc_ops);
}

module_init(raem_register);
module_exit(raem_unregister);

/* The name by which kernels from 6.9 on ask for a qdisc. */
MODULE_ALIAS("net-sch-raem");
MODULE_DESCRIPTION("RAEM: random asynchronous early marking");
MODULE_LICENSE("GPL");
