// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings of settings.h, as module parameters. */
#include <linux/moduleparam.h>

#include "module.h"

struct linmimd_settings linmimd_settings __read_mostly = LINMIMD_DEFAULT_SETTINGS;

struct ranged {
	unsigned int *value;
	unsigned int min;
	unsigned int max;
	bool may_be_auto;
};

static int ranged_set(const char *text, const struct kernel_param *kp)
{
	const struct ranged *param = kp->arg;
	unsigned int value;
	int err;

	if (param->may_be_auto && sysfs_streq(text, "auto")) {
		WRITE_ONCE(*param->value, MIMD_AUTO);
		return 0;
	}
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
	unsigned int value = READ_ONCE(*param->value);

	return value == MIMD_AUTO ? sysfs_emit(buffer, "auto\n") : sysfs_emit(buffer, "%u\n", value);
}

static const struct kernel_param_ops ranged_ops = {
	.set = ranged_set,
	.get = ranged_get,
};

#define NUMBER_PARAM(name, min, max, text)					\
	static struct ranged name##_range = {					\
		&linmimd_settings.name, min, max, LINMIMD_MAY_BE_AUTO(name)	\
	};									\
	module_param_cb(name, &ranged_ops, &name##_range, 0644);		\
	MODULE_PARM_DESC(name, text " (" #min " to " #max ")");

#define SWITCH_PARAM(name, text)						\
	module_param_cb(name, &param_ops_bool, &linmimd_settings.name, 0644);	\
	MODULE_PARM_DESC(name, text);

LINMIMD_EACH_SETTING(NUMBER_PARAM, SWITCH_PARAM)
