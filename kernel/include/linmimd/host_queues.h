/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Where a host prices its own interface, as the sender and `linmimd doctor` see it. */
#ifndef LINMIMD_HOST_QUEUES_H
#define LINMIMD_HOST_QUEUES_H

/*
 * These qdiscs serve all flows from one link. Each may stand at the root, under mq, or under
 * a tbf that stands there.
 */
#define LINMIMD_IS_SHARED_QUEUE(is, kind) \
	(is(kind, "fq_codel") || is(kind, "fq") || is(kind, "pfifo_fast") || is(kind, "pfifo") || \
	 is(kind, "bfifo") || is(kind, "codel") || is(kind, "sfq") || is(kind, "pie") || \
	 is(kind, "fq_pie"))

#endif /* LINMIMD_HOST_QUEUES_H */
