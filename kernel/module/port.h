/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files of tcp/ stand on, in the module. bpf/sender/port.h is its counterpart. */
#ifndef LINMIMD_MODULE_PORT_H
#define LINMIMD_MODULE_PORT_H

#include <linmimd/settings.h>
#include <linux/cred.h>
#include <linux/jhash.h>
#include <linux/random.h>
#include <net/ipv6.h>
#include <net/netns/generic.h>
#include <net/netns/hash.h>

#include "compat.h"

#define compat_bits(pointer, field)	((pointer)->field)

#define LINMIMD_PEERS	1024
#define LINMIMD_RATIONS	256

struct linmimd_ticket_port {
	struct sock *sk;
	struct linmimd_job *job;
	struct linmimd_download *download;
	u32 id;
	struct rcu_head rcu;
};

struct linmimd_job_port {
	spinlock_t lock;	/* see struct linmimd_job */
	refcount_t users;	/* tickets, and one if it is kept */
	bool pins;		/* the module */
	struct rcu_head rcu;
};

/* Read them with READ_ONCE(). */
extern struct linmimd_settings linmimd_settings;
extern atomic64_t linmimd_policy_changed_us;
extern unsigned int linmimd_peers_id;

static inline u64 linmimd_wall_ns(const struct tcp_sock *tp)
{
	return ktime_mono_to_real(tp->tcp_clock_cache);
}

static inline u64 linmimd_now_ms(bool since_boot)
{
	return ktime_to_ms(since_boot ? ktime_get_boottime() : ktime_get_real());
}

/* The cap is the host's, so being root in a user namespace does not lift it. */
static inline bool linmimd_is_admin(void)
{
	return ns_capable_noaudit(&init_user_ns, CAP_NET_ADMIN);
}

static inline u32 linmimd_caller(void)
{
	return __kuid_val(current_euid());
}

static inline u32 *linmimd_peer_table(const struct sock *sk)
{
	return net_generic(sock_net(sk), linmimd_peers_id);
}

static inline u32 linmimd_hash_site(const struct sock *sk, u32 high, u32 low)
{
	return jhash_2words(high, low, net_hash_mix(sock_net(sk)));
}

struct mimd_news;

/* Only BPF's verifier needs this. */
static inline void linmimd_merge_paths(struct mimd_news *news)
{
}

#endif /* LINMIMD_MODULE_PORT_H */
