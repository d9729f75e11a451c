/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The maps of the RAEM classifier, as it and `linmimd raem` see them. Each has one entry. */
#ifndef LINMIMD_RAEM_MAPS_H
#define LINMIMD_RAEM_MAPS_H

#include <linmimd/raem_law.h>
#include <linux/bpf.h>

#define RAEM_PROGRAM_NAME	"linmimd_raem"

/*
 * Written only by userspace, which fills the idle slot and then switches to it,
 * so that no packet sees half of a change.
 */
struct raem_settings {
	struct raem_params slots[2];	/* a rate of 0 lets everything pass */
	__u32 active;
	__u32 made_clsact;		/* so detach should remove it */
	__u32 link_header;		/* bytes before the IP header or VLAN tags */
};

struct raem_shared {
	struct bpf_spin_lock lock;
	struct raem_state state;
	struct tc_raem_xstats stats;
};

#endif /* LINMIMD_RAEM_MAPS_H */
