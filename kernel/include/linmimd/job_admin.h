/* SPDX-License-Identifier: GPL-2.0-or-later WITH Linux-syscall-note */
/*
 * How `linmimd` keeps the jobs of commands and of policy rules, and lists all jobs: an option of any
 * socket that uses linmimd. Jobs belong to the host, not to a network namespace.
 */
#ifndef LINMIMD_JOB_ADMIN_H
#define LINMIMD_JOB_ADMIN_H

#include "sockopt.h"

/*
 * A struct linmimd_job_entry. Setting it does `op`, which takes CAP_NET_ADMIN unless it is a seek, or
 * a change to a job that a socket of the same user made. Getting it gives the first job from `id` on,
 * or ESRCH. A user namespace sees only what its own users' sockets made.
 */
#define LINMIMD_JOB_ADMIN	0x4c50

enum linmimd_job_op {
	LINMIMD_JOB_ADD = 1,	/* EEXIST if the number is in use */
	LINMIMD_JOB_CHANGE,
	LINMIMD_JOB_END,	/* it lasts as long as any connection is in it */
	LINMIMD_POLICY_CHANGED,	/* running connections ask the policy again */
	LINMIMD_JOB_SEEK,	/* gives the next get its `id`, which BPF is not shown */
};

/* The first number of each kind of job. The caller chooses that of a rule or a command. */
#define LINMIMD_RULE_JOBS	1
#define LINMIMD_RUN_JOBS	0x4000
#define LINMIMD_SOCKET_JOBS	0x8000

struct linmimd_job_traffic {
	__u64 bytes;
	__u64 rate;
	__u64 min;		/* in force, with the deadline's */
	__u32 bid_ppm;		/* 0 while it is idle */
	__u16 unmet;		/* it has data, and has long had under 90% of min */
	__u16 hungry;		/* lately, only the network or the cap has held a flow back */
};

struct linmimd_job_entry {
	__u32 id;
	__u32 op;
	struct linmimd_terms terms;
	char name[64];
	__u64 keeper;		/* whatever its adder likes, such as the program that names it */

	/* Only read. */
	__u32 sockets;
	__u32 kept;		/* it was added, and has not been ended */
	struct linmimd_job_traffic sent;
	struct linmimd_job_traffic received;
};

#endif /* LINMIMD_JOB_ADMIN_H */
