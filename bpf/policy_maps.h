/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The rules of the policy program, as it and `linmimd policy` see them. */
#ifndef LINMIMD_POLICY_MAPS_H
#define LINMIMD_POLICY_MAPS_H

#include <linmimd/sockopt.h>

#include "stamp.h"

/* Raise it when what the program does, or the layout or meaning of a rule, changes. */
#define POLICY_VERSION		4
/* Since this one, fields have only been added at the end, and each does nothing while it is zero. */
#define POLICY_OLDEST_READ	3

#define POLICY_PROGRAM_NAME	"linmimd_policy"
#define POLICY_MOST_RULES	4096

/*
 * Cgroups are matched by name and not by ID, so that a rule holds for a unit
 * that starts, or starts again, after the policy was applied.
 */
#define POLICY_CGROUP_LEVELS	12
#define POLICY_NAME_WORDS	16

struct policy_ports {
	__u16 least;
	__u16 most;
};

/* IPv4 is mapped into ::ffff:0:0/96. */
struct policy_prefix {
	__be32 address[4];
	__be32 mask[4];
};

/* Whose rule it is, if the BPF sender is to be left an answer. The module asks for its own. */
enum policy_rank { POLICY_ASKED, POLICY_OF_HOST, POLICY_OF_COMMAND };

/* The first rule that matches a flow gives its value. A value of 0 ends the list. */
struct policy_rule {
	__u64 cgroup_hash;	/* of the path or the unit; 0 matches any */
	__u32 cgroup_level;	/* of the path; 0 for a unit */
	__u32 val;
	__u32 select;		/* switch the flow to linmimd */
	struct policy_prefix destination;
	struct policy_ports remote;
	struct policy_ports local;

	/* Only for listing. */
	char name[64];
	char cgroup[256];
	struct linmimd_terms terms;

	__u32 job;		/* its number in the sender */
	__u32 rank;		/* enum policy_rank */

	struct policy_prefix source;
	__u32 uid;
	char user[64];		/* as it was written; empty matches any */
	__u16 from_minute;	/* these three are only for listing */
	__u16 until_minute;
	__u32 days;
	__u32 is_resting;	/* it was loaded outside those times */
	char team[64];		/* only for listing */
};

static inline __u64 policy_mix(__u64 hash, __u64 word)
{
	hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
	return hash ^ hash >> 29;
}

/* The hash of one name, padded with zeroes. A path's is policy_mix() of its names' in turn. */
static inline __u64 policy_hash_name(const __u64 *words)
{
	__u64 hash = 1;
	int i;

	for (i = 0; i < POLICY_NAME_WORDS; i++)
		hash = policy_mix(hash, words[i]);
	return hash;
}

#endif /* LINMIMD_POLICY_MAPS_H */
