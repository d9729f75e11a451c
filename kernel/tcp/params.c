// SPDX-License-Identifier: GPL-2.0-or-later
/* Module parameters. Running flows follow a change from their next round. */
#include <linux/moduleparam.h>

#include "linmimd.h"

struct linmimd_settings linmimd_settings __read_mostly = {
	.epsilon_ppm			= MIMD_DEFAULT_EPSILON_PPM,
	.beta_ppm			= MIMD_DEFAULT_BETA_PPM,
	.default_val_ppm		= LINMIMD_VAL_ONE,
	.max_unprivileged_val_ppm	= LINMIMD_VAL_ONE,
	.min_round_us			= 1000,
	.host_price			= true,
};

struct ranged {
	unsigned int *value;
	unsigned int min;
	unsigned int max;
};

static int ranged_set(const char *text, const struct kernel_param *kp)
{
	const struct ranged *param = kp->arg;
	unsigned int value;
	int err;

	err = kstrtouint(text, 10, &value);
	if (err)
		return err;
	if (value < param->min || value > param->max)
		return -EINVAL;
	WRITE_ONCE(*param->value, value);
	return 0;
}

static int ranged_get(char *buffer, const struct kernel_param *kp)
{
	const struct ranged *param = kp->arg;

	return sysfs_emit(buffer, "%u\n", READ_ONCE(*param->value));
}

static const struct kernel_param_ops ranged_ops = {
	.set = ranged_set,
	.get = ranged_get,
};

#define RANGED_PARAM(name, min, max, text)					\
	static struct ranged name##_range = { &linmimd_settings.name, min, max };\
	module_param_cb(name, &ranged_ops, &name##_range, 0644);		\
	MODULE_PARM_DESC(name, text " (" #min " to " #max ")")

RANGED_PARAM(epsilon_ppm, 100, 500000,
	     "loss fraction at which a flow of value 1 holds steady, in millionths");
RANGED_PARAM(beta_ppm, 1000, 1000000, "gain of the law, in millionths");
RANGED_PARAM(default_val_ppm, 1, 1000000,
	     "value of a flow that states none, in millionths");
RANGED_PARAM(max_unprivileged_val_ppm, 1, 1000000,
	     "most that the socket option grants without CAP_NET_ADMIN, in millionths");
RANGED_PARAM(min_round_us, 0, 1000000, "shortest round, in microseconds");

RANGED_PARAM(delay_target_us, 0, 1000000,
	     "queueing delay at which a flow of value 1 holds steady; 0 leaves delay unpriced");

module_param_named(host_price, linmimd_settings.host_price, bool, 0644);
MODULE_PARM_DESC(host_price, "share this host's own interfaces by value");

module_param_named(sparse_marks, linmimd_settings.sparse_marks, bool, 0644);
MODULE_PARM_DESC(sparse_marks,
		 "send ECT(0) and count a mark as a loss, beside older hosts or markers");

module_param_named(bare, linmimd_settings.bare, bool, 0644);
MODULE_PARM_DESC(bare, "the paper's law alone, once a round, with sparse marks");
