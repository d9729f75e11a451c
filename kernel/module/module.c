// SPDX-License-Identifier: GPL-2.0-or-later
/* How tcp_linmimd.ko is registered with the kernel. tcp/control.c is the place to start reading. */
#include <linux/inet_diag.h>
#include <linux/module.h>
#include <linux/netfilter_ipv4.h>
#include <linux/netfilter_ipv6.h>

#include "module.h"

u64 linmimd_own_link_busy_ns(struct sock *sk)
{
	const struct dst_entry *dst;
	u64 busy_ns = 0;

	rcu_read_lock();
	dst = __sk_dst_get(sk);
	if (dst)
		busy_ns = linmimd_busy_ns(READ_ONCE(dst->dev), sk_tx_queue_get(sk),
					  tcp_sk(sk)->tcp_clock_cache);
	rcu_read_unlock();
	return busy_ns;
}

bool linmimd_route_is_local(const struct sock *sk)
{
	const struct dst_entry *dst;
	bool local;

	rcu_read_lock();
	dst = rcu_dereference(sk->sk_dst_cache);
	local = dst && READ_ONCE(dst->dev)->ifindex == LOOPBACK_IFINDEX;
	rcu_read_unlock();
	return local;
}

static unsigned int linmimd_rations_id __read_mostly;

struct linmimd_ration *linmimd_ration_table(const struct sock *sk)
{
	return net_generic(sock_net(sk), linmimd_rations_id);
}

static void linmimd_cong_control(CONG_CONTROL_ARGS(sk, rs))
{
	linmimd_on_ack(sk, rs);
}

static size_t linmimd_get_info(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info)
{
	struct linmimd_info ours;

	BUILD_BUG_ON(sizeof(ours) > sizeof(*info));
	if (!(ext & BIT(INET_DIAG_VEGASINFO - 1)))
		return 0;
	linmimd_describe(sk, &ours);
	memcpy(info, &ours, sizeof(ours));
	*attr = LINMIMD_DIAG_INFO;
	return sizeof(ours);
}

struct tcp_congestion_ops linmimd_ops __read_mostly = {
	.name		= LINMIMD_CC_NAME,
	.owner		= THIS_MODULE,
	.flags		= TCP_CONG_NON_RESTRICTED | TCP_CONG_NEEDS_ECN,
	.init		= linmimd_init,
	.release	= linmimd_release,
	.cong_control	= linmimd_cong_control,
	.set_state	= linmimd_set_state,
	.cwnd_event	= linmimd_cwnd_event,
	.ssthresh	= linmimd_ssthresh,
	.undo_cwnd	= linmimd_undo_cwnd,
	.sndbuf_expand	= linmimd_sndbuf_expand,
	.get_info	= linmimd_get_info,
#ifdef HAVE_TX_START_CALLBACK
	.cwnd_event_tx_start = linmimd_restart_after_idle,
#endif
#ifdef HAVE_MIN_TSO_SEGS
	.min_tso_segs	= linmimd_min_tso_segs,
#endif
};

unsigned int linmimd_spells_id __read_mostly;
unsigned int linmimd_peers_id __read_mostly;

static struct pernet_operations linmimd_spells_ops = {
	.id	= &linmimd_spells_id,
	.size	= sizeof(struct linmimd_spell) << LINMIMD_SPELL_BITS,
};

static struct pernet_operations linmimd_peers_ops = {
	.id	= &linmimd_peers_id,
	.size	= LINMIMD_PEERS * sizeof(u32),
};

static struct pernet_operations linmimd_rations_ops = {
	.id	= &linmimd_rations_id,
	.size	= LINMIMD_RATIONS * sizeof(struct linmimd_ration),
};

/* What leaves is seen before any other hook, and what comes in after the firewall. */
static const struct nf_hook_ops linmimd_hooks[] = {
	{
		.hook		= linmimd_set_codepoint,
		.pf		= NFPROTO_IPV4,
		.hooknum	= NF_INET_LOCAL_OUT,
		.priority	= NF_IP_PRI_FIRST,
	},
	{
		.hook		= linmimd_set_codepoint,
		.pf		= NFPROTO_IPV6,
		.hooknum	= NF_INET_LOCAL_OUT,
		.priority	= NF_IP6_PRI_FIRST,
	},
	{
		.hook		= linmimd_look_for_wish,
		.pf		= NFPROTO_IPV4,
		.hooknum	= NF_INET_LOCAL_IN,
		.priority	= NF_IP_PRI_CONNTRACK_CONFIRM - 1,
	},
	{
		.hook		= linmimd_look_for_wish,
		.pf		= NFPROTO_IPV6,
		.hooknum	= NF_INET_LOCAL_IN,
		.priority	= NF_IP6_PRI_LAST - 1,
	},
};

static int __net_init linmimd_net_init(struct net *net)
{
	return nf_register_net_hooks(net, linmimd_hooks, ARRAY_SIZE(linmimd_hooks));
}

static void __net_exit linmimd_net_exit(struct net *net)
{
	nf_unregister_net_hooks(net, linmimd_hooks, ARRAY_SIZE(linmimd_hooks));
}

static struct pernet_operations linmimd_net_ops = {
	.init		= linmimd_net_init,
	.pre_exit	= linmimd_net_exit,
};

/* The hooks come last, since they use the tables. */
static struct pernet_operations * const linmimd_per_net[] = {
	&linmimd_spells_ops, &linmimd_peers_ops, &linmimd_rations_ops, &linmimd_net_ops
};

static void linmimd_unregister_per_net(unsigned int count)
{
	while (count--)
		unregister_pernet_subsys(linmimd_per_net[count]);
}

static int __init linmimd_register(void)
{
	unsigned int count;
	int err;

	BUILD_BUG_ON(sizeof(struct linmimd) > ICSK_CA_PRIV_SIZE);

	for (count = 0; count < ARRAY_SIZE(linmimd_per_net); count++) {
		err = register_pernet_subsys(linmimd_per_net[count]);
		if (err)
			goto no_sockopt;
	}
	err = nf_register_sockopt(&linmimd_sockopt_ops);
	if (err)
		goto no_sockopt;
	err = tcp_register_congestion_control(&linmimd_ops);
	if (!err)
		return 0;

	nf_unregister_sockopt(&linmimd_sockopt_ops);
no_sockopt:
	linmimd_unregister_per_net(count);
	return err;
}

static void __exit linmimd_unregister(void)
{
	tcp_unregister_congestion_control(&linmimd_ops);
	nf_unregister_sockopt(&linmimd_sockopt_ops);
	linmimd_unregister_per_net(ARRAY_SIZE(linmimd_per_net));
	linmimd_end_tickets();
	linmimd_end_jobs();
}

module_init(linmimd_register);
module_exit(linmimd_unregister);

MODULE_DESCRIPTION("Linear MIMD congestion control: bandwidth shared by value");
MODULE_LICENSE("GPL");
