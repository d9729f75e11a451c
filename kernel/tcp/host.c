// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The price of the sender's own interface.
 *
 * TCP Small Queues keep a flow from overflowing its host's queue, so it meets neither loss
 * nor marks there. But it can tell that it is held back, and that stands in for a mark.
 *
 * Under fq or fq_codel only the largest flows are ever held back, and the small ones must pay
 * too. So a flow that is held back posts a notice for its interface, and every flow that leaves
 * by it takes its packets for marked while the notice stands. The share of time for which it
 * stands settles where the flows that win just hold steady, as a marker's price would.
 */
#include <linux/hash.h>
#include <net/dst.h>
#include <net/sch_generic.h>

#include "linmimd.h"

#define NOTICE_BITS	8
/* A notice stands for this many of the flow's ACKs. With one, others' ACKs would fall between. */
#define NOTICE_ACKS	3
/* It stands this much longer, so that CPUs seldom write to it. */
#define NOTICE_GRACE_NS	(50 * NSEC_PER_USEC)
/* Small Queues let a flow hand fq up to a millisecond of packets ahead of their time. */
#define LEAST_LEAD_NS	(NSEC_PER_MSEC / 4)

/* Two links that share a slot overwrite each other's notices, and only lower their prices. */
static struct notice {
	const void *link;	/* only ever compared */
	u64 until_ns;
} ____cacheline_aligned_in_smp notices[1 << NOTICE_BITS];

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

/* Classes that the operator made, as in htb, are links of their own, and we cannot tell whose. */
static bool linmimd_has_own_classes(const struct Qdisc *queue)
{
	const struct Qdisc_class_ops *classes = queue->ops->cl_ops;

	return classes && classes->change;
}

/* Something that names the link by which the flow leaves, or NULL. *queue is its qdisc there. */
static const void *linmimd_own_link(const struct sock *sk, const struct Qdisc **queue)
{
	/* Linux 6.1 declares this reader without const. */
	const struct dst_entry *dst = __sk_dst_get((struct sock *)sk);
	struct net_device *dev = dst ? linmimd_queueing_device(READ_ONCE(dst->dev)) : NULL;
	const struct Qdisc_class_ops *classes;
	unsigned int index;

	if (!dev)
		return NULL;
	index = sk_tx_queue_get(sk);
	*queue = rcu_dereference(netdev_get_tx_queue(dev, index < dev->real_num_tx_queues ?
							  index : 0)->qdisc);
	if (linmimd_has_own_classes(*queue) || linmimd_has_own_classes(rcu_dereference(dev->qdisc)))
		return NULL;
	/* The queues of mq fill one link, unless each has a shaper. */
	classes = (*queue)->ops->cl_ops;
	return classes && classes->graft ? (const void *)*queue : dev;
}

static u64 linmimd_time_to_send(const struct sock *sk, u32 packets)
{
	u64 bytes = (u64)min(packets, 1U << 14) * tcp_sk(sk)->mss_cache;

	return div64_ul(bytes * NSEC_PER_SEC, max(READ_ONCE(sk->sk_pacing_rate), 1UL));
}

/*
 * Whether the flow has as much in its host as Small Queues allow. Their own flag will not do:
 * it is down just after each packet, and ACKs can lock on to that moment.
 */
static bool linmimd_is_held_back(const struct sock *sk, const struct Qdisc *queue)
{
	unsigned long allowed = READ_ONCE(sk->sk_pacing_rate) >> READ_ONCE(sk->sk_pacing_shift);
	unsigned long held = refcount_read(&sk->sk_wmem_alloc);
	const struct tcp_sock *tp = tcp_sk(sk);
	const struct sk_buff *latest;

	allowed = min_t(unsigned long, allowed,
			READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_limit_output_bytes));
	if (held <= allowed || qdisc_is_empty(queue))
		return false;
	latest = tcp_rtx_queue_tail(sk);
	if (!latest || held <= 2UL * latest->truesize)
		return false;
	/* fq also holds packets that it is merely pacing, but their flow is ahead of time. */
	return tp->tcp_wstamp_ns < tp->tcp_clock_cache + LEAST_LEAD_NS + linmimd_time_to_send(sk, 1);
}

/* Whether the packets that have just been delivered are to count as marked. */
bool linmimd_host_charges(const struct sock *sk, u32 delivered)
{
	u64 now = tcp_sk(sk)->tcp_clock_cache, until;
	const struct Qdisc *queue;
	struct notice *notice;
	bool charges = false;
	const void *link;

	if (!READ_ONCE(linmimd_settings.host_price) || !linmimd_wants_dense_marks())
		return false;

	rcu_read_lock();
	link = linmimd_own_link(sk, &queue);
	if (!link)
		goto out;
	notice = &notices[hash_ptr(link, NOTICE_BITS)];
	until = READ_ONCE(notice->link) == link ? READ_ONCE(notice->until_ns) : 0;
	charges = now < until;
	if (linmimd_is_held_back(sk, queue)) {
		u64 next = now + min_t(u64, NOTICE_ACKS * linmimd_time_to_send(sk, delivered),
				       (u64)linmimd_srtt_us(tcp_sk(sk)) * NSEC_PER_USEC);

		if (until < next) {
			WRITE_ONCE(notice->link, link);
			WRITE_ONCE(notice->until_ns, next + NOTICE_GRACE_NS);
		}
		charges = true;
	}
out:
	rcu_read_unlock();
	return charges;
}
