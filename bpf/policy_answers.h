/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The BPF sender cannot ask the policy, so the policy leaves its answer with each socket. */
#ifndef LINMIMD_POLICY_ANSWERS_H
#define LINMIMD_POLICY_ANSWERS_H

#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

struct policy_answer {
	__u32 val;
	__u32 job;
	__u32 rank;	/* enum policy_rank */
};

struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct policy_answer);
} policy_answers SEC(".maps");

#endif /* LINMIMD_POLICY_ANSWERS_H */
