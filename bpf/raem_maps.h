/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The maps of the RAEM classifier, as it and `linmimd raem` see them. */
#ifndef LINMIMD_RAEM_MAPS_H
#define LINMIMD_RAEM_MAPS_H

#include <linmimd/raem_lane.h>
#include <linux/bpf.h>

#include "stamp.h"

/*
 * The stamp. Raise the first when raem_settings or raem_cpu changes its layout or meaning, and the
 * second with any other change. A new revision takes over the options and the counts.
 */
#define RAEM_VERSION		6
#define RAEM_REVISION		3

#define RAEM_PROGRAM_NAME	"linmimd_raem"
#define RAEM_MOST_IFBS		1024

/* The interfaces that a program serves, by index. With a count of 0 it has one, whichever that is. */
#define RAEM_SPAN_SECTION	".rodata.span"

struct raem_span {
	__u32 first;
	__u32 count;
};

/* An interface's entry in each of the maps below. */
static inline __u32 raem_key(struct raem_span span, __u32 ifindex)
{
	return span.count ? ifindex - span.first : 0;
}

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
};

/* Each CPU has its own. */
struct raem_cpu {
	struct raem_lane lane;
	struct tc_raem_xstats stats;
};

#endif /* LINMIMD_RAEM_MAPS_H */
