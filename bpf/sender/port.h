/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files of kernel/tcp/ stand on, in BPF. kernel/module/port.h is its counterpart. */
#ifndef LINMIMD_SENDER_PORT_H
#define LINMIMD_SENDER_PORT_H

#include <linmimd/job_wish.h>

#include "kernel.h"
#include "sender_maps.h"

/* All namespaces share one table of each. */
#define LINMIMD_PEERS	4096
#define LINMIMD_RATIONS	4096

/* Only the algorithm may write to a socket, so the other programs leave word for it here. */
struct linmimd_ticket_port {
	struct linmimd_info info;	/* as of the last round */
	u32 job;
	u32 revalue_from;		/* the value before an option changed it */
	u32 seen_seq;			/* the hook has seen the data up to here, */
	u32 segs_out;			/* and the socket's counter then */
	struct job_wish mail;		/* a kind of 0: none */
	bool stated;
	bool started;
	bool unhooked;
	bool probed;			/* the hook has sent the probe that was due */
	bool moving;			/* to another release of the algorithm, so keep all this */
	bool takes_default;		/* see handover.bpf.c */
	bool watches;			/* the callback of window.h is ours to turn off */
};

struct linmimd_job_port {
	s32 users;	/* sockets, and one if it is kept; under 0 before and after its life */
	u32 kept;
	u32 lock;
	u32 user_ns;
};

struct sender_state {
	atomic64_t policy_changed_us;
	u32 next_job;
	u32 peers[LINMIMD_PEERS];
};

struct sender_config sender_config SEC(SENDER_CONFIG_MAP) = { .version = SENDER_VERSION };
/* Static, so that the skeleton needs no type for it. SEC keeps it, even unused. */
static struct sender_state sender_state SEC(".data.state");

#define linmimd_settings		(sender_config.settings)
#define linmimd_policy_changed_us	(sender_state.policy_changed_us)
#define jiffies_to_usecs(jiffies)	((jiffies) * sender_config.jiffy_us)
#define linmimd_peer_table(sk)		(sender_state.peers)
#define linmimd_wall_ns(tp)		(bpf_ktime_get_tai_ns() - sender_config.tai_offset_ns)
#define current_cred()			(bpf_get_current_task_btf()->cred)
#define linmimd_caller()		(current_cred()->euid.val)

/* Global, so that the verifier does not follow each caller once for each clock. */
__noinline u64 linmimd_now_ms(u32 since_boot)
{
	return (since_boot ? bpf_ktime_get_boot_ns() : linmimd_wall_ns(NULL)) / NSEC_PER_MSEC;
}

/* The cap is the host's, so being root in a user namespace does not lift it. */
static inline bool linmimd_is_admin(void)
{
	const struct cred *cred = current_cred();

	if (cred->user_ns->level)
		return false;
	if (bpf_core_field_exists(cred->cap_effective.val))
		return cred->cap_effective.val & BIT(CAP_NET_ADMIN);
	return ((const struct cred___halves *)cred)->cap_effective.cap[0] & BIT(CAP_NET_ADMIN);
}

static inline u32 linmimd_hash_site(const struct sock *sk, u32 high, u32 low)
{
	u64 hash = ((u64)(high ^ sock_net(sk)->hash_mix) << 32 | low) * 0x9e3779b97f4a7c15ULL;

	return (hash ^ hash >> 32) * 0x9e3779b97f4a7c15ULL >> 32;
}

static inline bool linmimd_is_named(const struct tcp_congestion_ops___read *ops)
{
	static const union {
		char text[sizeof(u64)];
		u64 word;
	} name = { LINMIMD_CC_NAME };

	return *(const u64 *)ops->name == name.word;
}

#endif /* LINMIMD_SENDER_PORT_H */
