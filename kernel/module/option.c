// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The TCP option of job_wish.h, which the stack can neither write nor read for us.
 *
 * One netfilter hook appends it to a pure ACK. Another copies it, as it comes in, to a box that the
 * addresses and ports choose. The flow takes it from there under its socket's lock, and checks its
 * sequence numbers as TCP would. Connections may overwrite each other's, since each is repeated.
 */
#include <linux/jhash.h>
#include <linux/netfilter.h>
#include <net/netns/hash.h>

#include "module.h"

#define BOX_BITS	10

struct linmimd_box {
	spinlock_t lock;	/* of the rest */
	u32 key;		/* 0: empty */
	u32 seq;
	u32 ack_seq;
	struct job_wish wish;
};

static struct linmimd_box linmimd_boxes[BIT(BOX_BITS)] = {
	[0 ... BIT(BOX_BITS) - 1] = { .lock = __SPIN_LOCK_UNLOCKED(linmimd_boxes.lock) }
};

/* Of an IPv6 address, the last word. */
static u32 linmimd_key(const struct net *net, __be32 peer, __be16 peer_port, __be16 port)
{
	return jhash_3words((__force u32)peer, (__force u32)peer_port, (__force u32)port,
			    net_hash_mix(net)) | BIT(31);
}

/* The offset of the first option of this kind, or 0. Another experiment's is passed over. */
static u32 linmimd_find_option(const struct tcphdr *th, u8 kind)
{
	u32 at = sizeof(*th), end = th->doff * 4;
	const u8 *bytes = (const u8 *)th;

	while (at + 2 <= end && bytes[at] != TCPOPT_EOL) {
		u32 length = bytes[at + 1];

		if (bytes[at] == TCPOPT_NOP) {
			at++;
			continue;
		}
		if (length < 2 || at + length > end)
			break;
		if (bytes[at] == kind &&
		    (kind != WISH_KIND || (length >= sizeof(struct job_wish) &&
					   (bytes[at + 2] << 8 | bytes[at + 3]) == WISH_EXID)))
			return at;
		at += length;
	}
	return 0;
}

static void linmimd_post(struct sk_buff *skb, const struct nf_hook_state *state, u32 offset)
{
	u32 buffer[(sizeof(struct tcphdr) + MAX_TCP_OPTION_SPACE) / sizeof(u32)];
	const struct tcphdr *th = (const struct tcphdr *)buffer;
	u32 length = skb->len - offset, at, key;
	struct linmimd_box *box;

	if (skb_copy_bits(skb, offset, buffer, length) || th->doff * 4 != length || !th->ack ||
	    th->syn || th->rst)
		return;
	at = linmimd_find_option(th, WISH_KIND);
	if (!at || nf_checksum(skb, state->hook, offset, IPPROTO_TCP, state->pf))
		return;
	key = linmimd_key(state->net, state->pf == NFPROTO_IPV4 ? ip_hdr(skb)->saddr :
				      ipv6_hdr(skb)->saddr.s6_addr32[3], th->source, th->dest);
	box = &linmimd_boxes[key % BIT(BOX_BITS)];
	spin_lock_bh(&box->lock);
	WRITE_ONCE(box->key, key);
	box->seq = ntohl(th->seq);
	box->ack_seq = ntohl(th->ack_seq);
	memcpy(&box->wish, (const u8 *)buffer + at, sizeof(box->wish));
	spin_unlock_bh(&box->lock);
}

/* Nearly every packet is too long, or is a plain ACK with timestamps. */
unsigned int linmimd_look_for_wish(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	bool ipv4 = state->pf == NFPROTO_IPV4;
	u32 offset = ipv4 ? ip_hdrlen(skb) : sizeof(struct ipv6hdr);
	u32 options = skb->len - offset - sizeof(struct tcphdr);
	const u8 *first;
	u8 copy;

	if (options < sizeof(struct job_wish) || options > MAX_TCP_OPTION_SPACE ||
	    (ipv4 ? ip_hdr(skb)->protocol : ipv6_hdr(skb)->nexthdr) != IPPROTO_TCP)
		return NF_ACCEPT;
	if (options == sizeof(struct job_wish)) {
		first = skb_header_pointer(skb, offset + sizeof(struct tcphdr), 1, &copy);
		if (!first || *first != WISH_KIND)
			return NF_ACCEPT;
	}
	linmimd_post(skb, state, offset);
	return NF_ACCEPT;
}

bool linmimd_take_wish(const struct sock *sk, struct job_wish *wish)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__be32 peer = sk->sk_daddr;
	struct linmimd_box *box;
	bool valid;
	u32 key;

#if IS_ENABLED(CONFIG_IPV6)
	if (sk->sk_family == AF_INET6)
		peer = sk->sk_v6_daddr.s6_addr32[3];
#endif
	key = linmimd_key(sock_net(sk), peer, sk->sk_dport, inet_sk(sk)->inet_sport);
	box = &linmimd_boxes[key % BIT(BOX_BITS)];
	if (READ_ONCE(box->key) != key)
		return false;

	/* Packets may have been taken in since it came, or may still wait in the backlog. */
	spin_lock_bh(&box->lock);
	valid = box->key == key &&
		between(box->ack_seq, tp->snd_una - min_t(u64, tp->max_window, tp->bytes_acked),
			tp->snd_nxt) &&
		between(box->seq, tp->rcv_nxt - min_t(u64, tp->rcv_wnd, tp->bytes_received),
			tp->rcv_nxt + tp->rcv_wnd);
	*wish = box->wish;
	if (box->key == key)
		WRITE_ONCE(box->key, 0);
	spin_unlock_bh(&box->lock);
	return valid;
}

/* The bytes of options to drop for ours: the last and oldest SACK blocks, which ACKs repeat. */
static int linmimd_make_room(const struct tcphdr *th, u32 *sack)
{
	int excess = __tcp_hdrlen(th) + sizeof(struct job_wish) - sizeof(*th) - MAX_TCP_OPTION_SPACE;
	const u8 *bytes = (const u8 *)th;

	if (excess <= 0)
		return 0;
	excess = round_up(excess, TCPOLEN_SACK_PERBLOCK);
	*sack = linmimd_find_option(th, TCPOPT_SACK);
	if (!*sack || *sack + bytes[*sack + 1] != __tcp_hdrlen(th) ||
	    bytes[*sack + 1] < excess + TCPOLEN_SACK_BASE + TCPOLEN_SACK_PERBLOCK)
		return -ENOSPC;
	return excess;
}

/* It is a pure ACK that TCP has just built, whose checksum so far covers only the pseudo-header. */
bool linmimd_append_wish(struct linmimd_packet *packet, const struct job_wish *wish)
{
	struct sk_buff *skb = packet->skb;
	u32 before = tcp_hdrlen(skb), after, sack = 0;
	int dropped = linmimd_make_room(tcp_hdr(skb), &sack);

	if (dropped < 0 || !packet->editable || skb_is_nonlinear(skb))
		return false;
	if ((skb_cloned(skb) || skb_tailroom(skb) < sizeof(*wish)) &&
	    pskb_expand_head(skb, 0, sizeof(*wish), GFP_ATOMIC))
		return false;
	if (dropped) {
		skb_transport_header(skb)[sack + 1] -= dropped;
		skb_trim(skb, skb->len - dropped);
	}
	skb_put_data(skb, wish, sizeof(*wish));
	after = before - dropped + sizeof(*wish);
	tcp_hdr(skb)->doff = after / 4;
	inet_proto_csum_replace2(&tcp_hdr(skb)->check, skb, htons(before), htons(after), true);
	if (packet->ipv4) {
		ip_hdr(skb)->tot_len = htons(skb->len);
		ip_send_check(ip_hdr(skb));
	} else {
		ipv6_hdr(skb)->payload_len = htons(skb->len - sizeof(struct ipv6hdr));
	}
	return true;
}
