/* SPDX-License-Identifier: GPL-2.0-or-later */
/* RAEM's options, their defaults and ranges, and the constants derived from them. */
#ifndef LINMIMD_RAEM_CONFIG_H
#define LINMIMD_RAEM_CONFIG_H

#include "mimd_curve.h"
#include "raem.h"

/* BPF may call no function while it holds a lock. */
#define RAEM_INLINE		__attribute__((__always_inline__))

#define RAEM_FRAME		1514U
#define RAEM_MOST_RATE		250000000000ULL
/* Queues are kept in 1/256 byte, so that fast links lose nothing to rounding. */
#define RAEM_QUEUE_SHIFT	8
/* The load is measured this many times in a round trip. */
#define RAEM_TICKS_PER_RTT	8
/* A round trip is taken to last for at least this many frames, and this many GSO packets. */
#define RAEM_ROUND_FRAMES	16
#define RAEM_ROUND_BURSTS	8
/* A cycle of dense marks is a tick, within these frames. Longer saves ACKs, and adds noise. */
#define RAEM_CYCLE_LEAST	4
#define RAEM_CYCLE_MOST		64
/* The range of the default c, in ppm. The least lets a lone flow fill the link. */
#define RAEM_C_LEAST		10000000
#define RAEM_C_MOST		50000000
/* With fewer frames than these in flight, the default c rises in inverse proportion. */
#define RAEM_C_FRAMES		40ULL
/* A lane reports four times in a tick, and at least this often, so the queue is never far off. */
#define RAEM_BATCH_NS		100000

/* In the units of the netlink attributes. */
struct raem_config {
	__u64 rate;
	__u32 rtt_us;
	__u32 averaging_us;
	__u32 target_us;
	__u32 gamma_ppm;
	__u32 c_ppm;
	__u32 alpha;
	__u32 beta_ppm;
	__u32 spacing;
	__u32 non_ecn;
	__u32 limit;
	__u32 classic_val_ppm;
	__u32 unused;
};

struct raem_params {
	struct raem_config config;
	__u64 usable;		/* (1 - gamma) * rate */
	__u64 drain;		/* the same, in queue units for each 2^31 ns */
	__u64 target;		/* bytes of queue to aim for, */
	__u64 price_target;	/* the same for the price, */
	__u64 slack;		/* that are only a burst, */
	__u64 bdp;		/* and that fill a round trip */
	__u64 classic_bid;	/* that of other traffic with half of the link */
	__u64 rtt_ns;
	__u64 averaging_ns;
	__u32 rtt_us;
	__u32 c_ppm;
	__u32 tick_ns;
	__u32 batch_ns;
	__u32 cycle_shift;	/* log2 of that cycle in ns */
	__u32 debt;		/* see raem_charge(); any less than a cycle would break its runs up */
	__u32 decrease;		/* 1 - beta */
	__u32 fills_link;	/* for a marker that sees no backlog: the link is no faster than the rate */
};

/* The senders are Reno's. */
static inline struct raem_config raem_default_config(void)
{
	struct raem_config config = {
		0, 40000, 0, 0, 1000, 0, RAEM_FRAME, 500000, RAEM_STEADY, RAEM_DROP, 0, 1000000, 0
	};

	return config;
}

/* What is wrong with the options, or nothing. These ranges rule out overflow in the law. */
static inline const char *raem_config_error(const struct raem_config *config)
{
	if (!config->rate)
		return "rate is required";
	if (config->rate < 1000 || config->rate > RAEM_MOST_RATE)
		return "rate must be from 8kbit to 2tbit";
	if (config->rtt_us < 10 || config->rtt_us > 10000000)
		return "rtt must be from 10us to 10s";
	if (config->averaging_us > 60000000)
		return "averaging must be at most 60s";
	if (config->target_us > 10000000)
		return "target must be at most 10s";
	if (config->gamma_ppm > 500000)
		return "gamma must be from 0 to 0.5";
	if (config->c_ppm && (config->c_ppm < 1000 || config->c_ppm > 100000000))
		return "c must be from 0.001 to 100";
	if (config->alpha < 1 || config->alpha > 65535)
		return "alpha must be from 1 to 65535 bytes";
	if (config->beta_ppm > 990000)
		return "beta must be from 0 to 0.99";
	if (config->spacing > RAEM_RANDOM)
		return "spacing must be steady or random";
	if (config->non_ecn > RAEM_SPARE)
		return "non-ecn must be drop or spare";
	if (!config->classic_val_ppm || config->classic_val_ppm > 1000000)
		return "classic-val must be from 0.000001 to 1";
	return "";
}

/* How long the link takes to send so many frames, in units of which a second has per_second. */
static inline __u64 raem_frames_time(const struct raem_config *config, __u64 frames,
				     __u64 per_second)
{
	return fx_div64(per_second * frames * RAEM_FRAME, config->rate);
}

/* A link that holds only a packet or two cannot be measured, or steered, once a round trip. */
static inline __u32 raem_round_us(const struct raem_config *config)
{
	return (__u32)fx_max(config->rtt_us, raem_frames_time(config, RAEM_ROUND_FRAMES, 1000000));
}

/* The options with every 0 that follows another option filled in. */
static inline struct raem_config raem_resolve(struct raem_config config)
{
	__u64 frames = fx_div64(config.rate * config.rtt_us, 1000000ULL * RAEM_FRAME);

	if (!config.averaging_us)
		config.averaging_us = raem_round_us(&config);
	/* A slow link needs room for three frames. */
	if (!config.target_us)
		config.target_us = (__u32)fx_max(fx_min(config.rtt_us / 4, 2000),
						 raem_frames_time(&config, 3, 1000000));
	/* Of few packets, the least c marks too many for a flow of low value, with room to spare. */
	if (!config.c_ppm) {
		__u64 scaled = fx_div64(RAEM_C_LEAST * RAEM_C_FRAMES, fx_max(frames, 1));

		config.c_ppm = (__u32)fx_min(fx_max(scaled, RAEM_C_LEAST), RAEM_C_MOST);
	}
	if (!config.limit)
		config.limit = (__u32)fx_max(2 * frames, 100);
	return config;
}

/* The options must be valid. */
static inline struct raem_params raem_params_make(const struct raem_config *config)
{
	struct raem_config full = raem_resolve(*config);
	struct raem_params params;
	__u64 least_ns, most_ns;

	params.config = *config;
	params.usable = fx_mul(full.rate, FX_ONE - fx_from_ppm(full.gamma_ppm));
	/* 2^31 ns is 2.147483648 s, which is twice the fraction 2^61 / 10^9 / 2^31. */
	params.drain = fx_mul(params.usable << (RAEM_QUEUE_SHIFT + 1), 2305843009U);
	params.target = fx_max(fx_div64(full.rate * full.target_us, 1000000), 1);
	params.price_target = params.target / 4;
	params.slack = fx_max(params.target / 2, 2 * RAEM_FRAME);
	params.rtt_us = raem_round_us(config);
	params.bdp = fx_div64(full.rate * params.rtt_us, 1000000);
	params.rtt_ns = params.rtt_us * 1000ULL;
	params.classic_bid = mimd_curve(full.classic_val_ppm, full.rate * 8 / RAEM_FRAME);
	params.averaging_ns = full.averaging_us * 1000ULL;
	params.c_ppm = full.c_ppm;
	params.tick_ns = (__u32)(params.rtt_ns / RAEM_TICKS_PER_RTT);
	params.batch_ns = (__u32)fx_min(params.tick_ns / 4, RAEM_BATCH_NS);
	least_ns = raem_frames_time(config, RAEM_CYCLE_LEAST, 1000000000);
	most_ns = raem_frames_time(config, RAEM_CYCLE_MOST, 1000000000);
	params.cycle_shift = fx_top_bit(fx_min(fx_max(params.tick_ns, least_ns), most_ns));
	params.debt = (__u32)fx_max(fx_div64(full.rate << params.cycle_shift, 1000000000),
				    2 * RAEM_CYCLE_LEAST * RAEM_FRAME);
	params.fills_link = 0;
	params.decrease = FX_ONE - fx_from_ppm(full.beta_ppm);
	return params;
}

#endif /* LINMIMD_RAEM_CONFIG_H */
