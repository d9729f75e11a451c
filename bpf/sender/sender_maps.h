/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the BPF sender and `linmimd` both see. */
#ifndef LINMIMD_SENDER_MAPS_H
#define LINMIMD_SENDER_MAPS_H

#include <linmimd/settings.h>

/*
 * An upgrade hands every map to the new programs. So a change to the layout of any needs a new
 * version, and a step in the loader that carries the old one's contents over.
 */
#define SENDER_VERSION		2

#define SENDER_ANCHOR_NAME	"linmimd_getopt"
#define SENDER_SETTER_NAME	"linmimd_setopt"
#define SENDER_EGRESS_NAME	"linmimd_egress"
#define SENDER_CONFIG_MAP	".data.config"
#define SENDER_KERNEL_MAP	".rodata.kernel"
#define SENDER_PURPOSE_MAP	".rodata.purpose"
#define SENDER_MOVED_MAP	"linmimd_moved"
#define SENDER_ANSWERS_MAP	"policy_answers"
#define SENDER_TICKETS_MAP	"linmimd_tickets"	/* each begins with a struct linmimd_info */
#define SENDER_SHARED_MAPS \
	{ SENDER_CONFIG_MAP, SENDER_ANSWERS_MAP, SENDER_TICKETS_MAP, \
	  ".data.state", "linmimd_holds", "linmimd_jobs" }

/* What the loader has found out about this kernel. */
struct sender_kernel {
	__u8 control_has_ack;	/* cong_control takes four arguments */
	__u8 may_be_read;	/* no lockdown keeps its memory confidential */
};

/* See handover.bpf.c. */
enum sender_purpose { SENDER_ARRIVES, SENDER_LEAVES };
#define SENDER_MOST_LISTENERS	65536

struct sender_config {
	__u32 version;
	struct linmimd_settings settings;
	__u32 jiffy_us;
	__u64 tai_offset_ns;

	/* Only for the loader. */
	__u64 digest;		/* of the objects that are running */
	__u32 algorithm_id;
	__u32 unused[2];
	__u32 is_kept;		/* it was loaded for its own sake, and stays until it is unloaded */
};

#endif /* LINMIMD_SENDER_MAPS_H */
