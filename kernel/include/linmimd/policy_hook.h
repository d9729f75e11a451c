/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How a cgroup's BPF programs give a flow its value.
 *
 * BPF cannot reach our socket option, so the module asks instead. When a
 * connection starts to use linmimd, it runs the socket's sock_ops programs with
 * this operation. A program that has a value for it replies with that value,
 * in millionths, under the tag. Other programs ignore operations they do not know.
 */
#ifndef LINMIMD_POLICY_HOOK_H
#define LINMIMD_POLICY_HOOK_H

/* The kernel keeps the operation in a byte, and its own are all below 32. */
#define LINMIMD_SOCK_OPS_VAL	0xcd
/* Asked next. The program that gave the value replies with the number of its job. */
#define LINMIMD_SOCK_OPS_JOB	0xce

/*
 * Many programs overwrite the reply to an operation that they do not know. With this as the second
 * argument, the socket's sk_txhash is lent for a copy of it.
 */
#define LINMIMD_REPLY_IN_HASH	1

#define LINMIMD_REPLY_TAG	0x4c400000U
#define LINMIMD_REPLY_VAL	0x000fffffU
/* In place of a value: the flow is to drop the one that it has, and follow the default. */
#define LINMIMD_REPLY_DEFAULT	LINMIMD_REPLY_VAL
#define LINMIMD_IS_REPLY(reply)	(((reply) & ~LINMIMD_REPLY_VAL) == LINMIMD_REPLY_TAG)

#endif /* LINMIMD_POLICY_HOOK_H */
