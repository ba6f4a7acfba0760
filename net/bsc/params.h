/* SPDX-License-Identifier: GPL-2.0 OR LGPL-2.1-or-later */
/*
 * One table describes the line parameters and their limits. netlink, sysfs, the ip
 * plugin, bscd and the reference page are all driven by it.
 *
 * A function here that can refuse returns NULL, or a static sentence that names
 * the parameter and what it may be. A refusal changes nothing.
 */
#ifndef _BSC_PARAMS_H
#define _BSC_PARAMS_H

#include "portable.h"

/* Masks of protocols */
#define BSC_FOR_BISYNC		BIT(BSC_PROTOCOL_BISYNC)
#define BSC_FOR_SECS1		BIT(BSC_PROTOCOL_SECS1)
#define BSC_FOR_BOTH		(BSC_FOR_BISYNC | BSC_FOR_SECS1)

#define BSC_SECS1_MAX_BLOCKS	32767
#define BSC_SECS1_MAX_MESSAGE	7995158		/* a header and that many full blocks */
#define BSC_BISYNC_MAX_MESSAGE	16777216

/* This many bytes hold any value as text, with its NUL. */
#define BSC_PARAM_TEXT_SIZE	(BSC_ID_MAX + 1)

/* Times are in milliseconds; keywords have the values of bsc_netlink.h. */
struct bsc_params {
	u32 protocol, master, max_message, local_echo;

	u32 role, t1, t2, t4, rty, duplicate_check, block_size;

	u32 mode, code, bcc, framing, transparent, ack, duplex, cd_flush, abort;
	u32 wait_cts, rts_on_delay, rts_off_delay;
	u32 max_block, max_receive, max_burst, conversational, ibm3270;
	u32 leading_pads, syn_count, ascii_replies, vrc, count_dle_stx;
	u32 block_timeout, reply_timeout, bid_timeout, sync_timeout, sync_interval;
	u32 first_block_timeout, next_block_timeout, busy_timeout;
	u32 wack_timeout, wack_interval, wack_delay, wack_limit;
	u32 rebid_delay, poll_interval, poll_backoff;
	u32 bid_retries, nak_retries, rx_retries, enq_retries, wack_retries;
	char id_expect_bid[BSC_ID_MAX + 1], id_send_bid[BSC_ID_MAX + 1];
	char id_expect_ack[BSC_ID_MAX + 1], id_send_ack[BSC_ID_MAX + 1];
};

enum bsc_param_type {
	BSC_TYPE_NUMBER,
	BSC_TYPE_TIME,
	BSC_TYPE_KEYWORD,
	BSC_TYPE_TEXT,
};

/**
 * struct bsc_param - one row of the table
 * @name: the word for ip and bscd, and the file in sysfs
 * @meaning: a phrase for help and the reference page
 * @refusal: the sentence that refuses a bad value
 * @busy: the sentence that refuses a change while the line is up; NULL if it may change
 * @words: for a keyword, its values in order, then NULL
 * @min: least value of a number or a time
 * @max: greatest value
 * @initial: the default
 * @offset: where the value is in struct bsc_params
 * @type: enum bsc_param_type
 * @protocols: BSC_FOR_ mask of the protocols that use it
 * @zero_is_off: 0 turns this timer off. For the other times that may be 0, it means at once.
 */
struct bsc_param {
	const char *name;
	const char *meaning;
	const char *refusal;
	const char *busy;
	const char *const *words;
	u32 min, max, initial;
	u16 offset;
	u8 type;
	u8 protocols;
	bool zero_is_off;
};

/* Indexed by enum bsc_param_id; row 0 is empty. */
extern const struct bsc_param bsc_param_table[BSC_PARAM_MAX + 1];

#define bsc_for_each_param(param) \
	for ((param) = &bsc_param_table[1]; (param) <= &bsc_param_table[BSC_PARAM_MAX]; (param)++)

static inline enum bsc_param_id bsc_param_id(const struct bsc_param *param)
{
	return param - bsc_param_table;
}

/* Returns the value of a parameter of any type but BSC_TYPE_TEXT. */
static inline u32 bsc_param_value(const struct bsc_params *params, const struct bsc_param *param)
{
	return *(const u32 *)((const char *)params + param->offset);
}

/* Returns the value of a parameter of type BSC_TYPE_TEXT. */
static inline const char *bsc_param_text(const struct bsc_params *params,
					 const struct bsc_param *param)
{
	return (const char *)params + param->offset;
}

static inline bool bsc_mode_is_multipoint(u32 mode)
{
	return mode == BSC_MODE_CONTROL || mode == BSC_MODE_TRIBUTARY;
}

static inline bool bsc_is_conversational(const struct bsc_params *params)
{
	return params->conversational == BSC_AUTO ? params->mode == BSC_MODE_CONTROL :
						    params->conversational == BSC_ON;
}

static inline bool bsc_uses_3270_rules(const struct bsc_params *params)
{
	return params->mode == BSC_MODE_CONTROL && params->ibm3270;
}

static inline bool bsc_is_half_duplex(const struct bsc_params *params)
{
	return params->protocol == BSC_PROTOCOL_BISYNC && params->duplex == BSC_DUPLEX_HALF;
}

static inline bool bsc_uses_cd_flush(const struct bsc_params *params)
{
	return params->protocol == BSC_PROTOCOL_BISYNC && params->cd_flush;
}

/*
 * Returns how many bytes a message that we send may have. SECS-I numbers its blocks with 15 bits,
 * so a small block_size can make that less than max_message.
 */
static inline u32 bsc_send_limit(const struct bsc_params *params)
{
	if (params->protocol != BSC_PROTOCOL_SECS1)
		return params->max_message;
	return min_t(u32, params->max_message,
		     BSC_SECS1_HEADER_LEN + BSC_SECS1_MAX_BLOCKS * params->block_size);
}

/* Returns what an error message calls that limit. */
static inline const char *bsc_send_limit_name(const struct bsc_params *params)
{
	return bsc_send_limit(params) < params->max_message ? "block_size * 32767 + 10" :
							      "max_message";
}

void bsc_params_init(struct bsc_params *params);
const struct bsc_param *bsc_param_find(const char *name);
const char *bsc_param_set(struct bsc_params *params, const struct bsc_param *param, u32 value);
const char *bsc_param_parse(struct bsc_params *params, const struct bsc_param *param,
			    const char *text);
void bsc_param_format(const struct bsc_params *params, const struct bsc_param *param,
		      char text[BSC_PARAM_TEXT_SIZE]);
const char *bsc_params_check(const struct bsc_params *params);

#endif /* _BSC_PARAMS_H */
