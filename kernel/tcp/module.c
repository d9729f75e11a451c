// SPDX-License-Identifier: GPL-2.0-or-later
/* Loading and unloading tcp_linmimd.ko. control.c is the place to start reading. */
#include <linux/module.h>
#include <linux/netfilter.h>
#include <linux/netfilter_ipv4.h>
#include <linux/netfilter_ipv6.h>

#include "jobs.h"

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
	&linmimd_host_ops, &linmimd_peers_ops, &linmimd_net_ops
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
