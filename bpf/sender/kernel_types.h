/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The kernel's types, with only the fields that we use. libbpf finds where the running kernel has them. */
#ifndef LINMIMD_SENDER_KERNEL_TYPES_H
#define LINMIMD_SENDER_KERNEL_TYPES_H

#include <linux/types.h>
#include <stdbool.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s8 s8;
typedef __s16 s16;
typedef __s32 s32;
typedef __s64 s64;

/* The numbers differ between kernels. libbpf ignores an ending that begins with ___. */
enum tcp_ca_event { CA_EVENT_TX_START___k, CA_EVENT_ECN_NO_CE___k, CA_EVENT_ECN_IS_CE___k };

enum qdisc_state_t { __QDISC_STATE_MISSED, __QDISC_STATE_DRAINING };

struct in6_addr {
	__be32 s6_addr32[4];
};

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)
struct tcp_congestion_ops___read {
	char name[16];
	u32 flags;
};

struct netns_ipv4 {
	const struct tcp_congestion_ops___read *tcp_congestion_control;
	u8 sysctl_tcp_ecn;
	u8 sysctl_tcp_tso_rtt_log;
	u8 sysctl_tcp_slow_start_after_idle;
	unsigned int sysctl_tcp_notsent_lowat;
};

struct net {
	u32 hash_mix;
	struct netns_ipv4 ipv4;
};

typedef struct {
	struct net *net;
} possible_net_t;

struct sock_common {
	__be32 skc_daddr;
	__be32 skc_rcv_saddr;
	__be16 skc_dport;
	u16 skc_num;
	u16 skc_family;
	u8 skc_state;
	u16 skc_tx_queue_mapping;
	possible_net_t skc_net;
	struct in6_addr skc_v6_daddr;
};

struct list_head {
	struct list_head *next;
};

struct hlist_node {
	struct hlist_node *next;
};

struct hlist_head {
	struct hlist_node *first;
};

struct Qdisc_ops {
	char id[16];
};

struct qdisc_skb_head {
	u32 qlen;
};

struct sk_buff_head {
	u32 qlen;
};

struct Qdisc {
	void *enqueue;
	unsigned int flags;
	const struct Qdisc_ops *ops;
	struct hlist_node hash;
	u32 handle, parent;
	struct sk_buff_head gso_skb;
	struct qdisc_skb_head q;
	unsigned long state;
};

struct netdev_queue {
	struct Qdisc *qdisc;
	unsigned long tx_maxrate, state;
};

struct net_device {
	struct Qdisc *qdisc;
	struct netdev_queue *_tx;
	int ifindex;
	unsigned int real_num_tx_queues;
	struct hlist_head qdisc_hash[16];
	struct {
		struct list_head lower;
	} adj_list;
};

struct netdev_adjacent {
	struct net_device *dev;
	struct list_head list;
};

struct dst_entry {
	struct net_device *dev;
};

typedef struct {
	int counter;
} atomic_t;

struct refcount_struct {
	atomic_t refs;
};

struct sock {
	struct sock_common __sk_common;
	struct dst_entry *sk_dst_cache;
	struct refcount_struct sk_wmem_alloc;
	int sk_sndbuf, sk_rcvbuf;
	int sk_wmem_queued;
	unsigned long sk_pacing_rate;
	unsigned long sk_max_pacing_rate;
	u32 sk_pacing_status;
	u8 sk_pacing_shift;
	u32 sk_gso_max_size;
	u16 sk_gso_max_segs;
	u16 sk_type;
};

struct inet_sock {
	u8 tos;
};

struct inet_connection_sock {
	const struct tcp_congestion_ops___read *icsk_ca_ops;
	u32 icsk_rto;
	u8 icsk_ca_state:5, icsk_ca_initialized:1, icsk_ca_setsockopt:1;
	u8 icsk_retransmits, icsk_probes_out;
	struct {
		u32 lrcvtime;
		u16 rcv_mss;
	} icsk_ack;
	u64 icsk_ca_priv[13];
};

struct tcp_options_received {
	u32 rcv_tsval;
	u16 saw_tstamp:1, sack_ok:3;
	u8 saw_unknown:1;
	u16 mss_clamp;
};

struct minmax_sample {
	u32 v;
};

struct minmax {
	struct minmax_sample s[3];
};

struct tcp_sock {
	u32 rcv_nxt, snd_nxt, snd_una, write_seq, snd_wnd, mss_cache, notsent_lowat;
	u32 segs_out, data_segs_out, lsndtime, srtt_us;
	u32 packets_out, retrans_out, max_packets_out, lost_out, sacked_out;
	u32 snd_ssthresh, snd_cwnd, snd_cwnd_cnt, snd_cwnd_clamp;
	u32 delivered, delivered_ce, lost, total_retrans, dsack_dups, reord_seen;
	u64 bytes_acked, bytes_received;
	u64 tcp_clock_cache, tcp_wstamp_ns, tcp_mstamp, delivered_mstamp;
	u32 rcv_wup, rcv_wnd, rcv_ooopack;
	u16 advmss;
	u8 ecn_flags, bpf_sock_ops_cb_flags;
	struct minmax rtt_min;
	struct tcp_options_received rx_opt;
	void *md5sig_info, *ao_info;
};

struct rate_sample {
	u64 prior_mstamp;
	s32 delivered;
	long rtt_us;
	u32 acked_sacked;
	bool is_app_limited;
};

struct request_sock {
	u8 num_retrans;
};

struct inet_request_sock {
	u16 ecn_ok:1;
};

struct tcp_request_sock {
	u64 snt_synack;
	u8 syn_tos;
};

struct ns_common {
	unsigned int inum;
};

struct user_namespace {
	int level;
	struct ns_common ns;
};

typedef struct {
	u32 val;
} kuid_t;

/* It is one word from Linux 6.3. */
typedef struct {
	u64 val;
} kernel_cap_t;

struct kernel_cap_struct {
	u32 cap[2];
};

struct cred {
	kuid_t euid;
	kernel_cap_t cap_effective;
	struct user_namespace *user_ns;
};

struct cred___halves {
	struct kernel_cap_struct cap_effective;
};

struct nsproxy {
	struct net *net_ns;
};

struct task_struct {
	const struct cred *cred;
	struct nsproxy *nsproxy;
};

struct bpf_iter__tcp {
	struct sock_common *sk_common;
};
#pragma clang attribute pop

#endif /* LINMIMD_SENDER_KERNEL_TYPES_H */
