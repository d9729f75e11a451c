// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * raem: a FIFO that marks packets by the RAEM law of raem_law.h.
 *
 * It does not shape. Put it at the root of a device that runs at the given
 * rate, under the htb or tbf that sets that rate, or under each queue of mq.
 *
 * A mark on a GSO packet is copied to all its segments. Dense marks come in runs anyway, so
 * such a packet stays whole. It is split only where its segments must fare differently: when
 * a classic mark falls on it, or only a part fits.
 */
#include <linmimd/raem_lane.h>
#include <linux/module.h>
#include <net/netlink.h>
#include <net/pkt_sched.h>

#include "compat.h"
#include "link.h"
#include "packet.h"

/* The qdisc's lock guards all of it. */
struct raem_sched {
	struct raem_lane lane;
	struct raem_link *link;
	unsigned int packets;		/* queued, as they will be on the wire */
	struct raem_params params;
	struct tc_raem_xstats stats;
};

/* What is known of a packet as it arrives. Its segments share it. */
struct raem_arrival {
	int offset;			/* of the IP header, */
	unsigned int header_len;	/* or 0 if there is none */
	bool dense;			/* it pays the price, */
	bool charged;			/* and does so now */
};

struct raem_skb_cb {
	u32 packets;
};

static struct raem_skb_cb *raem_cb(const struct sk_buff *skb)
{
	qdisc_cb_private_validate(skb, sizeof(struct raem_skb_cb));
	return (struct raem_skb_cb *)qdisc_skb_cb(skb)->data;
}

static bool raem_fits(struct Qdisc *sch, unsigned int packets)
{
	const struct raem_sched *q = qdisc_priv(sch);

	return (u64)q->packets + packets <= sch->limit;
}

/* Marks, queues or drops an skb of this many wire packets, as one. */
static int raem_admit(struct sk_buff *skb, struct Qdisc *sch, const struct raem_arrival *arrival,
		      unsigned int packets, struct sk_buff **to_free)
{
	struct raem_sched *q = qdisc_priv(sch);
	unsigned int bytes = qdisc_pkt_len(skb);

	if (unlikely(!raem_fits(sch, packets))) {
		qdisc_qstats_overlimit(sch);
		goto drop;
	}

	if (unlikely(!arrival->header_len)) {
		q->stats.unparsed += packets;
	} else if (arrival->dense ? arrival->charged : raem_choose(&q->lane, &q->params, bytes)) {
		if (raem_set_ce(skb, arrival->offset, arrival->header_len)) {
			q->stats.marks += packets;
		} else if (q->params.config.non_ecn == RAEM_SPARE) {
			q->stats.spared += packets;
		} else {
			q->stats.drops += packets;
			goto drop;
		}
	}
	raem_cb(skb)->packets = packets;
	q->packets += packets;
	return qdisc_enqueue_tail(skb, sch);

drop:
	q->lane.batch.dropped += bytes;
	return qdisc_drop(skb, sch, to_free);
}

static int raem_admit_segments(struct sk_buff *skb, struct Qdisc *sch,
			       const struct raem_arrival *arrival, struct sk_buff **to_free)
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
		return raem_admit(skb, sch, arrival, 1, to_free);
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
		raem_admit(segment, sch, arrival, 1, to_free);
	}

	packets = sch->q.qlen - packets_before;
	bytes = sch->qstats.backlog - bytes_before;
	if (!packets)
		return NET_XMIT_DROP;
	/* On success our parents will count one packet of the original length. */
	qdisc_tree_reduce_backlog(sch, 1 - packets, len - bytes);
	return NET_XMIT_SUCCESS;
}

/* Whether all segments of a GSO packet can fare alike. */
static bool raem_stays_whole(const struct sk_buff *skb, struct Qdisc *sch,
			     const struct raem_arrival *arrival, unsigned int packets)
{
	const struct raem_sched *q = qdisc_priv(sch);

	if (!packets || !raem_fits(sch, packets))
		return false;
	/* Segments that GRO chained keep their own IP headers. */
	if (arrival->dense)
		return !arrival->charged || !(skb_shinfo(skb)->gso_type & SKB_GSO_FRAGLIST);
	return !raem_falls_within(&q->lane, qdisc_pkt_len(skb));
}

static int raem_enqueue(struct sk_buff *skb, struct Qdisc *sch, struct sk_buff **to_free)
{
	struct raem_sched *q = qdisc_priv(sch);
	struct raem_arrival arrival;
	unsigned int packets = 1;
	u64 now = ktime_get_ns();
	u32 kind = RAEM_CLASSIC;

	arrival.header_len = raem_ip_header_len(skb, &arrival.offset);
	if (arrival.header_len)
		kind = raem_kind_of(raem_traffic_class(skb, arrival.offset, arrival.header_len));
	arrival.dense = kind != RAEM_CLASSIC;
	if (raem_is_due(&q->lane, &q->params, now)) {
		spin_lock(&q->link->lock);
		raem_exchange(&q->lane, &q->link->state, &q->params, now, qdisc_pkt_len(skb),
			      arrival.dense, sch->qstats.backlog);
		spin_unlock(&q->link->lock);
	} else {
		raem_count(&q->lane, qdisc_pkt_len(skb), arrival.dense);
	}
	arrival.charged = arrival.dense && raem_charge(&q->lane, &q->params, now, kind,
						       q->lane.marked ? skb_get_hash(skb) : 0,
						       qdisc_pkt_len(skb));

	if (skb_is_gso(skb)) {
		packets = raem_gso_packets(skb);
		if (!raem_stays_whole(skb, sch, &arrival, packets))
			return raem_admit_segments(skb, sch, &arrival, to_free);
	}
	return raem_admit(skb, sch, &arrival, packets, to_free);
}

static struct sk_buff *raem_dequeue(struct Qdisc *sch)
{
	struct sk_buff *skb = qdisc_dequeue_head(sch);
	struct raem_sched *q = qdisc_priv(sch);

	if (skb)
		q->packets -= raem_cb(skb)->packets;
	return skb;
}

static const struct nla_policy raem_policy[TCA_RAEM_MAX + 1] = {
	[TCA_RAEM_RATE64]			= { .type = NLA_U64 },
	[TCA_RAEM_RTT ... TCA_RAEM_MAX]		= { .type = NLA_U32 },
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
		[TCA_RAEM_CLASSIC_VAL]	= &config->classic_val_ppm,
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
	struct raem_link *link;
	int err;

	err = raem_parse(opt, &config, extack);
	if (err)
		return err;
	params = raem_params_make(&config);
	link = raem_link_get(sch, config.rate, q->link);
	if (!link)
		return -ENOMEM;

	sch_tree_lock(sch);
	q->params = params;
	swap(q->link, link);
	sch->limit = raem_resolve(config).limit;
	sch_tree_unlock(sch);
	raem_link_put(link);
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
	q->lane.random = get_random_u64();
	return raem_change(sch, opt, extack);
}

static void raem_reset(struct Qdisc *sch)
{
	struct raem_sched *q = qdisc_priv(sch);

	qdisc_reset_queue(sch);
	q->packets = 0;
	memset(&q->lane, 0, sizeof(q->lane));
	q->lane.random = get_random_u64();
	/* A shared link forgets by itself, once it has been idle. */
	if (q->link && !raem_link_is_shared(q->link))
		q->link->state = (struct raem_state){};
}

static void raem_destroy(struct Qdisc *sch)
{
	struct raem_sched *q = qdisc_priv(sch);

	raem_link_put(q->link);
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
	spin_lock(&q->link->lock);
	state = q->link->state;
	spin_unlock(&q->link->lock);
	raem_enter(&state, q->lane.batch);
	sch_tree_unlock(sch);

	raem_report(state, &q->params, ktime_get_ns(), &stats);
	return gnet_stats_copy_app(dump, &stats, sizeof(stats));
}

static struct Qdisc_ops raem_qdisc_ops __read_mostly = {
	.id		= "raem",
	.priv_size	= sizeof(struct raem_sched),
	.enqueue	= raem_enqueue,
	.dequeue	= raem_dequeue,
	.peek		= qdisc_peek_head,
	.init		= raem_init,
	.reset		= raem_reset,
	.destroy	= raem_destroy,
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
