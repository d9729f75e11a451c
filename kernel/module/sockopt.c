// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * How the socket options reach the module.
 *
 * IPv4 and IPv6 sockets both pass unknown options at level IPPROTO_IP on to
 * netfilter's table. Taking ours from there leaves sk_prot alone, which kTLS,
 * sockmap and MPTCP all expect to own.
 */
#include "module.h"

/* Sockets of every type arrive here. Call this with the socket locked. */
static bool linmimd_is_ours(const struct sock *sk)
{
	return sk_is_tcp(sk) && linmimd_owns(sk);
}

static int linmimd_setsockopt(struct sock *sk, int option, sockptr_t user, unsigned int len)
{
	bool fits = len == linmimd_option_size(option);
	union linmimd_option arg;
	int err = -ENOPROTOOPT;

	if (fits && copy_from_sockptr(&arg, user, len))
		return -EFAULT;

	lock_sock(sk);
	if (linmimd_is_ours(sk))
		err = fits ? linmimd_set_option(sk, option, &arg) : -EINVAL;
	/* Without this, an accepted socket starts from a zeroed area. */
	if (!err && option != LINMIMD_JOB_ADMIN)
		inet_csk(sk)->icsk_ca_setsockopt = 1;
	release_sock(sk);
	return err;
}

static int linmimd_getsockopt(struct sock *sk, int option, void __user *user, int *len)
{
	int size = linmimd_option_size(option), err = -ENOPROTOOPT;
	union linmimd_option arg;

	memset(&arg, 0, sizeof(arg));
	if (option == LINMIMD_JOB_ADMIN && *len >= size &&
	    copy_from_user(&arg.entry.id, user, sizeof(arg.entry.id)))
		return -EFAULT;

	lock_sock(sk);
	if (linmimd_is_ours(sk))
		err = *len < size ? -EINVAL : linmimd_get_option(sk, option, &arg);
	release_sock(sk);
	if (err)
		return err;
	*len = size;
	return copy_to_user(user, &arg, size) ? -EFAULT : 0;
}

struct nf_sockopt_ops linmimd_sockopt_ops = {
	.pf		= PF_INET,
	.set_optmin	= LINMIMD_VAL,
	.set_optmax	= LINMIMD_JOB_ADMIN + 1,
	.set		= linmimd_setsockopt,
	.get_optmin	= LINMIMD_VAL,
	.get_optmax	= LINMIMD_JOB_ADMIN + 1,
	.get		= linmimd_getsockopt,
	.owner		= THIS_MODULE,
};
