/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Where a host prices its own interface, as the module and `linmimd doctor` see it. */
#ifndef LINMIMD_HOST_QUEUES_H
#define LINMIMD_HOST_QUEUES_H

/*
 * These qdiscs serve all flows from one link. Each may stand at the root, under mq, or under
 * a tbf that stands there.
 */
#define LINMIMD_SHARED_QUEUES \
	{ "fq_codel", "fq", "pfifo_fast", "pfifo", "bfifo", "codel", "sfq", "pie", "fq_pie" }

#endif /* LINMIMD_HOST_QUEUES_H */
