/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What only the module's own files share. */
#ifndef LINMIMD_MODULE_MODULE_H
#define LINMIMD_MODULE_MODULE_H

#include <linux/netfilter.h>

#include "tcp/jobs.h"

/* Each namespace has 2^_BITS spells. */
#define LINMIMD_SPELL_BITS	6

extern unsigned int linmimd_spells_id;
extern struct nf_sockopt_ops linmimd_sockopt_ops;
extern struct tcp_congestion_ops linmimd_ops;

unsigned int linmimd_set_codepoint(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state);
unsigned int linmimd_look_for_wish(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state);
void linmimd_end_jobs(void);
void linmimd_end_tickets(void);

/* sk is a full TCP socket. */
static inline bool linmimd_owns(const struct sock *sk)
{
	return READ_ONCE(inet_csk(sk)->icsk_ca_ops) == &linmimd_ops;
}

#endif /* LINMIMD_MODULE_MODULE_H */
