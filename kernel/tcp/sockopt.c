// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Where a flow's value comes from: the LINMIMD_VAL socket option, or a policy.
 *
 * IPv4 and IPv6 sockets both pass unknown options at level IPPROTO_IP on to
 * netfilter's table. Taking ours from there leaves sk_prot alone, which kTLS,
 * sockmap and MPTCP all expect to own.
 */
#include <linmimd/policy_hook.h>
#include <linux/bpf-cgroup.h>
#include <linux/netfilter.h>

#include "linmimd.h"

/* Sockets of every type arrive here. Call this with the socket locked. */
static struct linmimd *linmimd_of(struct sock *sk)
{
	return sk_is_tcp(sk) && linmimd_owns(sk) ? inet_csk_ca(sk) : NULL;
}

/* The cap is the host's, so being root in a user namespace does not lift it. */
static u32 linmimd_most_val(void)
{
	u32 cap = READ_ONCE(linmimd_settings.max_unprivileged_val_ppm);

	if (cap < LINMIMD_VAL_ONE && !ns_capable_noaudit(&init_user_ns, CAP_NET_ADMIN))
		return cap;
	return LINMIMD_VAL_ONE;
}

/* The value that the policy of its cgroups has for a socket or a handshake, or 0. */
u32 linmimd_policy_val(struct sock *sk)
{
	u32 reply = tcp_call_bpf(sk, LINMIMD_SOCK_OPS_VAL, 0, NULL);

	return LINMIMD_IS_REPLY(reply) ? reply & LINMIMD_REPLY_VAL : 0;
}

static int linmimd_setsockopt(struct sock *sk, int option, sockptr_t arg, unsigned int len)
{
	struct linmimd *ca;
	u32 val = 0;
	int err = 0;

	if (len == sizeof(val) && copy_from_sockptr(&val, arg, sizeof(val)))
		return -EFAULT;

	lock_sock(sk);
	ca = linmimd_of(sk);
	if (!ca) {
		err = -ENOPROTOOPT;
	} else if (!val || val > LINMIMD_VAL_ONE) {
		err = -EINVAL;
	} else {
		u32 most = linmimd_most_val();

		val = min(val, most);
		/* A new start takes more than a steady flow gets, and can be asked for at will. */
		if (most == LINMIMD_VAL_ONE && linmimd_has_started(ca))
			mimd_revalue(&ca->flow, linmimd_val(ca), val);
		linmimd_set_val(ca, val);
		/* Without this, an accepted socket starts from a zeroed area. */
		inet_csk(sk)->icsk_ca_setsockopt = 1;
	}
	release_sock(sk);
	return err;
}

static int linmimd_getsockopt(struct sock *sk, int option, void __user *user, int *len)
{
	const struct linmimd *ca;
	u32 val = 0;

	lock_sock(sk);
	ca = linmimd_of(sk);
	if (ca)
		val = linmimd_val(ca);
	release_sock(sk);

	if (!ca)
		return -ENOPROTOOPT;
	if (*len < (int)sizeof(val))
		return -EINVAL;
	*len = sizeof(val);
	return copy_to_user(user, &val, sizeof(val)) ? -EFAULT : 0;
}

struct nf_sockopt_ops linmimd_sockopt_ops = {
	.pf		= PF_INET,
	.set_optmin	= LINMIMD_VAL,
	.set_optmax	= LINMIMD_VAL + 1,
	.set		= linmimd_setsockopt,
	.get_optmin	= LINMIMD_VAL,
	.get_optmax	= LINMIMD_VAL + 1,
	.get		= linmimd_getsockopt,
	.owner		= THIS_MODULE,
};
