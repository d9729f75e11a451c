/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Jobs, and the tickets that tie sockets to them. job_bid.h has the model. */
#ifndef LINMIMD_TCP_JOBS_H
#define LINMIMD_TCP_JOBS_H

#include <linmimd/job_admin.h>
#include <linmimd/job_bid.h>
#include <linmimd/job_wish.h>

#include "linmimd.h"

enum linmimd_way { LINMIMD_OUT, LINMIMD_IN, LINMIMD_WAYS };

/* CPUs add to one of this many tallies, each in a cache line of its own. */
#define LINMIMD_LANES	8

struct linmimd_tally {
	atomic64_t bytes, price, size, hungry;
};

/*
 * The port's lock is for those who write the terms or the meters. Flows read them without it: a
 * mixture of old and new is still a bid within range, and lasts for a round.
 */
struct linmimd_job {
	struct {
		struct linmimd_tally ways[LINMIMD_WAYS];
	} ____cacheline_aligned_in_smp lanes[LINMIMD_LANES];
	struct job_meter meters[LINMIMD_WAYS];
	struct job_terms terms;
	u32 val;
	u32 flags;
	u32 changes;

	struct linmimd_job_port port;
	bool kept;
	u64 keeper;
	u32 id;
	u32 owner;
	char name[sizeof_field(struct linmimd_job_entry, name)];
};

/* A flow's part in its job, in one direction. */
struct linmimd_part {
	struct job_member member;
	u32 seq;		/* counted up to here */
};

/* What does not fit in a socket's private area. The socket's lock guards it. */
struct linmimd_ticket {
	struct linmimd_ticket_port port;
	u32 val;		/* 0 follows the default */
	u64 asked_us;		/* when the policy last was */
	bool chosen;		/* the job was, by an option; the policy has no say */
	bool founder;		/* this socket made it */
	bool local;		/* its peer is on this host */

	struct linmimd_part parts[LINMIMD_WAYS];
	u32 changes;		/* the job's, as of the last round */
	u64 bid;		/* for this round; 0: the value's curve */
	u64 last_bid;		/* the same, worked out */
	bool held;		/* a ceiling sets its pace */
	u32 flows;		/* in its job, if that has terms */

	/* See wish.c. */
	struct {
		u64 bid, ceiling, heard_us;
		u32 val;	/* 0: no wish has come */
		bool refused, reply_due;
	} peer;
	struct {
		u64 sent_us;
		u32 seq;
		u32 val;	/* if that was all of it */
		u8 unanswered;
		bool refused, just_sent, made;
		bool heard;	/* the peer has replied to one */
		bool steers;	/* or else the receive window does their work */
	} wish;
};

#define LINMIMD_MOST_WINDOW	(1U << 30)

/* See download.c. Windows are in bytes. */
struct linmimd_download {
	struct mimd_flow flow __aligned(8);
	u64 bid;
	u64 start_us;
	u32 window;		/* the law's */
	u32 seq;		/* it has been told of the data up to here, */
	u32 holes;		/* and of the socket's packets out of order */

	u32 edge;		/* of the window, before the packet that is leaving */
	u32 round_us, round_seq, old_edge;
	u32 carried;		/* packets in a round trip, as of the last round */
	u32 packet_us;		/* the least mean gap between them in any round */
	u32 rtt_us, base_rtt_us;
	u32 first_way_us, base_way_us;

	u32 paid_seq;		/* the ceiling allows the data up to here, */
	u64 credit_us;		/* as of then */
	bool has_clock, hole_is_open, limited, held;
};

union linmimd_option {
	u32 number;
	struct linmimd_terms terms;
	struct linmimd_job_entry entry;
};

int linmimd_init_job(struct linmimd_job *job, const struct linmimd_terms *terms);
bool linmimd_may_steer(const struct linmimd_job *job);
int linmimd_change_job(struct linmimd_job *job, const struct linmimd_terms *terms);
void linmimd_terms_of(const struct linmimd_job *job, struct linmimd_terms *terms);
int linmimd_administer(const struct linmimd_job_entry *entry);
void linmimd_show_job(struct linmimd_job *job, struct linmimd_job_entry *entry);
void linmimd_tally(struct linmimd_job *job, enum linmimd_way way, const struct job_member *member,
		   u32 bytes);
void linmimd_tick(struct linmimd_job *job, enum linmimd_way way, const struct job_clock *clock);

void linmimd_take_part(struct linmimd_ticket *ticket, const struct linmimd_job *job, u32 snd_nxt,
		       u32 rcv_nxt);
u32 linmimd_val_or_default(u32 val);
u32 linmimd_own_val(const struct sock *sk, const struct linmimd_ticket *ticket);
void linmimd_ask_policy(struct sock *sk);
bool linmimd_follow_policy(struct sock *sk);
void linmimd_count(const struct sock *sk, struct linmimd_ticket *ticket, enum linmimd_way way,
		   u32 burst);
void linmimd_meter_ack(struct sock *sk, const struct mimd_news *news);
void linmimd_place_bid(struct sock *sk, const struct mimd_news *news);
u64 linmimd_job_bid(const struct sock *sk, const struct linmimd_ticket *ticket,
		    enum linmimd_way way, u32 mss);
u64 linmimd_bound(const struct linmimd_ticket *ticket, enum linmimd_way way, u64 bid, u32 mss);
u64 linmimd_ceiling(const struct linmimd_ticket *ticket);
u8 linmimd_crowd(const struct sock *sk);
struct mimd_params linmimd_params(const struct sock *sk);
void linmimd_describe_terms(const struct sock *sk, struct linmimd_info *info);

void linmimd_hear_peer(struct sock *sk);
u32 linmimd_heeded_val(const struct linmimd_ticket *ticket, u32 val);
u64 linmimd_heeded_bid(const struct sock *sk, struct linmimd_ticket *ticket, u64 bid);
u8 linmimd_wish_flags(const struct linmimd_ticket *ticket);
void linmimd_tell_peer(struct sock *sk, struct linmimd_packet *packet);
u32 linmimd_window_clamp(const struct sock *sk, struct linmimd_ticket *ticket, bool is_chosen);

int linmimd_set_option(struct sock *sk, int option, const union linmimd_option *arg);
int linmimd_get_option(const struct sock *sk, int option, union linmimd_option *arg);

/* Each sender has its own of these. */

/* An id of 0 is for a socket's own job. The caller is its one user. */
int linmimd_make_job(u32 id, const struct linmimd_terms *terms, struct linmimd_job **made);
struct linmimd_job *linmimd_get_job(u32 id);
void linmimd_put_job(struct linmimd_job *job);
void linmimd_keep_job(struct linmimd_job *job, bool keep);
u32 linmimd_job_sockets(const struct linmimd_job *job);
/* Shows the first from entry->id on that the caller may see. */
int linmimd_list_job(struct linmimd_job_entry *entry);
/* BPF cannot wait for long, and so may fail. */
bool linmimd_lock_job(struct linmimd_job *job);
bool linmimd_try_lock_job(struct linmimd_job *job);
void linmimd_unlock_job(struct linmimd_job *job);

/* The socket's own, if it has one. Hold the socket's lock, or RCU's. */
struct linmimd_ticket *linmimd_ticket(const struct sock *sk);
/* NULL if there is no room for one. The flow then goes by its value alone. */
struct linmimd_ticket *linmimd_need_ticket(struct sock *sk);
struct linmimd_job *linmimd_job(const struct linmimd_ticket *ticket);
void linmimd_start_ticket(struct sock *sk);
void linmimd_drop_ticket(struct sock *sk);
/* Takes over the caller's use of the job, which may be NULL. */
void linmimd_join(struct sock *sk, struct linmimd_ticket *ticket, struct linmimd_job *job);
void linmimd_set_val(struct sock *sk, u32 val);
bool linmimd_has_val(const struct sock *sk);
/* Stated: by the socket option, which neither the policy nor the job overrules. */
void linmimd_set_stated(struct sock *sk, bool stated);
bool linmimd_is_stated(const struct sock *sk);
void linmimd_revalue(struct sock *sk, u32 before);

/* What the policy of its cgroups has for a socket, or 0. */
u32 linmimd_policy_val(struct sock *sk);
u32 linmimd_policy_job(struct sock *sk);

/* Zeroes at first. NULL if there is no room. */
struct linmimd_download *linmimd_need_download(const struct sock *sk, struct linmimd_ticket *ticket);
bool linmimd_take_wish(const struct sock *sk, struct job_wish *wish);
bool linmimd_append_wish(struct linmimd_packet *packet, const struct job_wish *wish);

/* The job that meters the flow, and whose terms hold for it. Only what crosses a network counts. */
static inline struct linmimd_job *linmimd_metering_job(const struct linmimd_ticket *ticket)
{
	return READ_ONCE(ticket->local) ? NULL : linmimd_job(ticket);
}

static inline bool linmimd_job_is(const struct linmimd_ticket *ticket, u32 flag)
{
	const struct linmimd_job *job = linmimd_job(ticket);

	return job && READ_ONCE(job->flags) & flag;
}

static inline int linmimd_option_size(int option)
{
	if (option == LINMIMD_TERMS)
		return sizeof(struct linmimd_terms);
	return option == LINMIMD_JOB_ADMIN ? sizeof(struct linmimd_job_entry) : sizeof(u32);
}

#endif /* LINMIMD_TCP_JOBS_H */
