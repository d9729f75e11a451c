/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files of kernel/tcp/ take from the kernel's headers, said in BPF's terms. */
#ifndef LINMIMD_SENDER_KERNEL_H
#define LINMIMD_SENDER_KERNEL_H

#include <asm-generic/errno.h>
#include <linux/bpf.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "kernel_types.h"

#define __packed		__attribute__((__packed__))
#define __aligned(bytes)	__attribute__((__aligned__(bytes)))
#define __attribute_const__	__attribute__((__const__))
#define ____cacheline_aligned_in_smp __aligned(64)
#define sizeof_field(type, field) sizeof(((type *)0)->field)
#undef offsetof
#define offsetof(type, field)	__builtin_offsetof(type, field)
#define likely(x)		__builtin_expect(!!(x), 1)
#define IS_ENABLED(CONFIG_option)	1
#define memset			__builtin_memset
#define memcpy			__builtin_memcpy
#define htons			bpf_htons
#define htonl			bpf_htonl
#define ntohs			bpf_ntohs
#define ntohl			bpf_ntohl

#define BIT(n)		(1UL << (n))
#define BIT_ULL(n)	(1ULL << (n))
#define U8_MAX		0xff
#define U16_MAX		0xffff
#define U32_MAX		(~0U)
#define U64_MAX		(~0ULL)
#define MSEC_PER_SEC	1000L
#define USEC_PER_MSEC	1000L
#define NSEC_PER_USEC	1000L
#define USEC_PER_SEC	1000000L
#define NSEC_PER_MSEC	1000000L
#define NSEC_PER_SEC	1000000000L

#define min(a, b)		__builtin_elementwise_min(a, b)
#define max(a, b)		__builtin_elementwise_max(a, b)
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define clamp(x, least, most)	min(max(x, least), most)
#define clamp_t(type, x, least, most) clamp((type)(x), (type)(least), (type)(most))
#define div_u64(a, b)		((u64)(a) / (u32)(b))
#define ilog2			fx_top_bit
#define after(a, b)		((s32)((b) - (a)) < 0)

/* A program is one short step under RCU, and no value that it reads can make it unsafe. */
#define READ_ONCE(x)		(x)
#define WRITE_ONCE(x, value)	((x) = (value))
#define data_race(x)		(x)	/* there is no KCSAN to tell */
#define rcu_read_lock()		((void)0)
#define rcu_read_unlock()	((void)0)
/* Only for a field of a locked socket. */
#define cmpxchg(at, old, new)	({ if (*(at) == (old)) *(at) = (new); })

typedef s64 atomic64_t;
#define atomic64_read(at)	(*(at))
#define atomic64_set(at, n)	(*(at) = (n))
#define atomic64_add(n, at)	__sync_fetch_and_add(at, n)

#define raw_smp_processor_id	bpf_get_smp_processor_id
#define get_random_u32		bpf_get_prandom_u32
#define ktime_get_ns		bpf_ktime_get_ns
#define ktime_get_seconds()	(ktime_get_ns() / NSEC_PER_SEC)
#define tcp_clock_us()		(ktime_get_ns() / NSEC_PER_USEC)
#define tcp_jiffies32		((u32)bpf_jiffies64())

#define AF_INET			2
#define AF_INET6		10
#define SOCK_STREAM		1
#define LOOPBACK_IFINDEX	1
#define IPPROTO_TCP		6
#define TCP_WINDOW_CLAMP	10
#define TCP_CONGESTION		13
#define TCP_CC_INFO		26
#define TCP_BPF_SOCK_OPS_CB_FLAGS 1008
#define CAP_NET_ADMIN		12
#define GSO_LEGACY_MAX_SIZE	65536U
#define TCP_INFINITE_SSTHRESH	0x7fffffff

#define TCP_CLOSE		BPF_TCP_CLOSE
#define TCPF_CLOSE		BIT(BPF_TCP_CLOSE)
#define TCPF_LISTEN		BIT(BPF_TCP_LISTEN)
#define TCPF_SYN_SENT		BIT(BPF_TCP_SYN_SENT)

enum { TCP_CA_CWR = 2, TCP_CA_Recovery, TCP_CA_Loss };
enum { SK_PACING_NONE, SK_PACING_NEEDED };
enum { INET_ECN_NOT_ECT, INET_ECN_ECT_1, INET_ECN_ECT_0, INET_ECN_CE, INET_ECN_MASK = 3 };
enum { TCP_CONG_NON_RESTRICTED = 1, TCP_CONG_NEEDS_ECN = 2 };
enum {
	TCP_ECN_OK = 1, TCP_ECN_QUEUE_CWR = 2, TCP_ECN_DEMAND_CWR = 4, TCP_ECN_SEEN = 8,
	TCP_ECN_MODE_ACCECN = 16
};

#define TCP_FLAG_CWR		htonl(0x00800000)
#define TCP_FLAG_ECE		htonl(0x00400000)
#define TCP_FLAG_ACK		htonl(0x00100000)
#define TCP_FLAG_RST		htonl(0x00040000)
#define TCP_FLAG_SYN		htonl(0x00020000)
#define TCP_FLAG_FIN		htonl(0x00010000)
#define TCP_RESERVED_BITS	htonl(0x0f000000)

#define KERNEL_EVENT(name) \
	(bpf_core_enum_value_exists(enum tcp_ca_event, name) ? \
	 (u32)bpf_core_enum_value(enum tcp_ca_event, name) : U32_MAX)
#define CA_EVENT_TX_START	KERNEL_EVENT(CA_EVENT_TX_START___k)
#define CA_EVENT_ECN_NO_CE	KERNEL_EVENT(CA_EVENT_ECN_NO_CE___k)
#define CA_EVENT_ECN_IS_CE	KERNEL_EVENT(CA_EVENT_ECN_IS_CE___k)

#define sk_state		__sk_common.skc_state
#define sk_family		__sk_common.skc_family
#define sk_daddr		__sk_common.skc_daddr
#define sk_v6_daddr		__sk_common.skc_v6_daddr
#define sock_net(sk)		((sk)->__sk_common.skc_net.net)
#define tcp_sk(sk)		((struct tcp_sock *)(sk))
#define inet_csk(sk)		((struct inet_connection_sock *)(sk))
#define inet_reqsk(sk)		((struct request_sock *)(sk))
#define inet_rsk(req)		((struct inet_request_sock *)(req))
#define tcp_rsk(req)		((struct tcp_request_sock *)(req))

#define compat_bits(pointer, field)	BPF_CORE_READ_BITFIELD(pointer, field)
#define compat_has_ecn(tp)		(!!((tp)->ecn_flags & (TCP_ECN_OK | TCP_ECN_MODE_ACCECN)))
#define compat_has_accecn(tp) \
	(((tp)->ecn_flags & (TCP_ECN_OK | TCP_ECN_MODE_ACCECN)) == TCP_ECN_MODE_ACCECN)
#define compat_send_ack(sk, rcv_nxt)	bpf_tcp_send_ack(sk, rcv_nxt)

#define tcp_snd_cwnd(tp)		((tp)->snd_cwnd)
#define tcp_snd_cwnd_set(tp, packets)	((tp)->snd_cwnd = (packets))
#define tcp_min_rtt(tp)			((tp)->rtt_min.s[0].v)
#define tcp_is_reno(tp)			(!compat_bits(tp, rx_opt.sack_ok))
#define tcp_in_initial_slowstart(tp)	((tp)->snd_ssthresh >= TCP_INFINITE_SSTHRESH)
#define sk_wmem_alloc_get(sk)		((sk)->sk_wmem_alloc.refs.counter - 1)
/* With a struct sk_buff and its shared info, as on 64 bits. */
#define SKB_TRUESIZE(bytes)		((bytes) + 256 + 320)
#define INET_ECN_is_not_ect(tos)	(!((tos) & INET_ECN_MASK))
/* BPF cannot, so the hook clears the field of each packet. */
#define INET_ECN_dontxmit(sk)		((void)(sk))

static __always_inline void *inet_csk_ca(const struct sock *sk)
{
	u64 offset = bpf_core_field_offset(inet_csk(sk)->icsk_ca_priv);

	/* Or clang would take a load from the area for one of the whole field, and libbpf resize it. */
	barrier_var(offset);
	return __builtin_assume_aligned((void *)sk + offset, 8);
}

static __always_inline u32 tcp_packets_in_flight(const struct tcp_sock *tp)
{
	return tp->packets_out - tp->sacked_out - tp->lost_out + tp->retrans_out;
}

static __always_inline u32 tcp_notsent_lowat(const struct tcp_sock *tp)
{
	const struct sock *sk = (const struct sock *)tp;

	return tp->notsent_lowat ?: sock_net(sk)->ipv4.sysctl_tcp_notsent_lowat;
}

static __always_inline bool compat_is_signed(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return (bpf_core_field_exists(tp->md5sig_info) && tp->md5sig_info) ||
	       (bpf_core_field_exists(tp->ao_info) && tp->ao_info);
}

static __always_inline bool ipv6_addr_v4mapped(const struct in6_addr *address)
{
	return !(address->s6_addr32[0] | address->s6_addr32[1]) &&
	       address->s6_addr32[2] == htonl(0xffff);
}

#endif /* LINMIMD_SENDER_KERNEL_H */
