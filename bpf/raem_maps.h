/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The maps of the RAEM classifier, as it and `linmimd raem` see them. */
#ifndef LINMIMD_RAEM_MAPS_H
#define LINMIMD_RAEM_MAPS_H

#include <linmimd/raem_lane.h>
#include <linux/bpf.h>

#ifdef __bpf__
#include <bpf/bpf_helpers.h>
#endif

#include "stamp.h"

/* Raise it when the program, or the layout or meaning of a map, changes. */
#define RAEM_VERSION		6

#define RAEM_PROGRAM_NAME	"linmimd_raem"
#define RAEM_MOST_IFBS		1024

/*
 * Written only by userspace, which fills the idle slot and then switches to it,
 * so that no packet sees half of a change.
 */
struct raem_settings {
	struct raem_params slots[2];	/* a rate of 0 lets everything pass */
	__u32 active;
	__u32 made_clsact;		/* so detach should remove it */
	__u32 link_header;		/* bytes before the IP header or VLAN tags */
	__u32 has_ifbs;			/* raem_ifbs lists some */
};

struct raem_shared {
	struct bpf_spin_lock lock;
	struct raem_state state;
	struct tc_raem_xstats stats;	/* counts that an older classifier handed over */
};

/* Each CPU has its own. */
struct raem_cpu {
	struct raem_lane lane;
	struct tc_raem_xstats stats;
};

/*
 * The stamp. It says where the maps keep what an upgrade carries over, so that
 * the rest may change freely. Offsets and sizes are in bytes. This struct,
 * struct raem_config and struct tc_raem_xstats only ever grow at the end.
 */
struct raem_layout {
	__u32 version;

	__u32 settings_size;
	__u32 config_at[2];
	__u32 config_size;
	__u32 active_at;
	__u32 made_clsact_at;

	__u32 shared_size;
	__u32 stats_at;
	__u32 stats_size;

	/* Counts to be added to those. A size of 0 means that there are none. */
	__u32 cpu_size;
	__u32 cpu_stats_at;
};

#ifdef __bpf__
SEC(STAMP_SECTION)
#endif
static const struct raem_layout raem_present_layout = {
	RAEM_VERSION,

	sizeof(struct raem_settings),
	{
		__builtin_offsetof(struct raem_settings, slots[0].config),
		__builtin_offsetof(struct raem_settings, slots[1].config),
	},
	sizeof(struct raem_config),
	__builtin_offsetof(struct raem_settings, active),
	__builtin_offsetof(struct raem_settings, made_clsact),

	sizeof(struct raem_shared),
	__builtin_offsetof(struct raem_shared, stats),
	sizeof(struct tc_raem_xstats),

	sizeof(struct raem_cpu),
	__builtin_offsetof(struct raem_cpu, stats),
};

#endif /* LINMIMD_RAEM_MAPS_H */
