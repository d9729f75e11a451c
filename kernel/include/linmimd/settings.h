/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The sender's parameters. Running flows follow a change from their next round. */
#ifndef LINMIMD_SETTINGS_H
#define LINMIMD_SETTINGS_H

#include "mimd_state.h"
#include "sockopt.h"

struct linmimd_settings {
	unsigned int epsilon_ppm;
	unsigned int beta_ppm;
	unsigned int default_val_ppm;
	unsigned int max_unprivileged_val_ppm;
	unsigned int min_round_us;
	unsigned int delay_target_us;
	__u8 host_price;
	__u8 bare;
};

#define LINMIMD_DEFAULT_SETTINGS \
	{ MIMD_DEFAULT_EPSILON_PPM, MIMD_DEFAULT_BETA_PPM, LINMIMD_VAL_ONE, LINMIMD_VAL_ONE, \
	  1000, MIMD_AUTO, 1, 0 }

/* Whether a number may also be MIMD_AUTO, which is written "auto". */
#define LINMIMD_MAY_BE_AUTO(name) \
	(offsetof(struct linmimd_settings, name) == offsetof(struct linmimd_settings, delay_target_us))

/* Each is NUMBER(name, least, most, meaning) or SWITCH(name, meaning). */
#define LINMIMD_EACH_SETTING(NUMBER, SWITCH) \
	NUMBER(epsilon_ppm, 100, 500000, \
	       "loss fraction at which a flow of value 1 holds steady, in millionths") \
	NUMBER(beta_ppm, 1000, 1000000, "gain of the law, in millionths") \
	NUMBER(default_val_ppm, 1, 1000000, "value of a flow that states none, in millionths") \
	NUMBER(max_unprivileged_val_ppm, 1, 1000000, \
	       "most that the socket option grants without CAP_NET_ADMIN, in millionths") \
	NUMBER(min_round_us, 0, 1000000, "shortest round, in microseconds") \
	NUMBER(delay_target_us, 0, 1000000, \
	       "queueing delay at which a flow of value 1 holds steady, or auto; 0 leaves delay unpriced") \
	SWITCH(host_price, "share this host's own interfaces by value") \
	SWITCH(bare, "the paper's law alone, once a round, with sparse marks")

#endif /* LINMIMD_SETTINGS_H */
