// SPDX-License-Identifier: GPL-2.0
/* This file makes the keys of a line from the kernel's table of parameters. */
#include <pthread.h>

#include "line/line.h"
#include "section/service.h"

#define OWN_KEYS 2
/* A block has at most SOH, DLE STX, DLE ETX, a BCC of two bytes, and a pad around its text. */
#define BLOCK_FRAMING 8

static const struct bsc_param *param_of(const struct key *key)
{
	return bsc_param_find(key->name);
}

static bool parse_id(const struct key *key, const char *text, void *field, char *why)
{
	const struct bsc_param *param = param_of(key);
	const char *refusal = bsc_param_parse((void *)((char *)field - param->offset), param, text);

	return !refusal || key_refuse(why, "%s", refusal);
}

static struct key param_key(const struct bsc_param *param, char def[BSC_PARAM_TEXT_SIZE])
{
	static key_parse_fn * const parsers[] = {
		[BSC_TYPE_NUMBER] = key_parse_number,
		[BSC_TYPE_TIME] = key_parse_duration,
		[BSC_TYPE_KEYWORD] = key_parse_keyword,
		[BSC_TYPE_TEXT] = parse_id,
	};
	struct bsc_params defaults;

	bsc_params_init(&defaults);
	bsc_param_format(&defaults, param, def);
	return (struct key){
		.name = param->name,
		.offset = offsetof(struct line_settings, params) + param->offset,
		.size = param->type == BSC_TYPE_TEXT ? param->max + 1 : sizeof(u32),
		.parse = parsers[param->type],
		.def = def,
		.min = param->zero_is_off ? 1 : param->min,
		.max = param->max,
		.zero_is_off = param->zero_is_off,
		.live = !param->busy,
		.words = param->words,
	};
}

static struct key table[OWN_KEYS + BSC_PARAM_MAX + 1] = {
	{ KEY_GROUP("", struct line_settings, port, port_keys) },
	{ KEY_STRING("interface", struct line_settings, interface), .min = 1 },
};

static void fill_table(void)
{
	static char defaults[BSC_PARAM_MAX][BSC_PARAM_TEXT_SIZE];

	for (int i = 0; i < BSC_PARAM_MAX; i++)
		table[OWN_KEYS + i] = param_key(&bsc_param_table[i + 1], defaults[i]);
}

static const struct key *keys(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, fill_table);
	return table;
}

void line_default(struct config_check *check, const char *prefix, struct line_settings *settings,
		  enum bsc_param_id id, u32 value)
{
	struct config_check inner = *check;

	inner.prefix = prefix;
	if (!config_has(&inner, bsc_param_table[id].name))
		bsc_param_set(&settings->params, &bsc_param_table[id], value);
	if (settings->interface[0])
		settings->imposed |= LINK_PARAM(id);
}

void line_require(struct config_check *check, const char *prefix, struct line_settings *settings,
		  enum bsc_param_id id, u32 value)
{
	const struct bsc_param *param = &bsc_param_table[id];
	struct config_check inner = *check;
	char text[BSC_PARAM_TEXT_SIZE];

	line_default(check, prefix, settings, id, value);
	if (bsc_param_value(&settings->params, param) == value)
		return;
	inner.prefix = prefix;
	bsc_param_set(&settings->params, param, value);
	bsc_param_format(&settings->params, param, text);
	config_mistake(&inner, param->name, "%s%s must be %s here", prefix, param->name, text);
}

/*
 * Returns the key at which to report a refusal from bsc_params_check(). That is the parameter with
 * which the text starts, if the user gave it, or else another that the text names.
 */
static const char *blamed_key(const struct config_check *check, const char *refusal)
{
	const struct bsc_param *param;
	const char *blamed = NULL;

	bsc_for_each_param(param) {
		const char *mention = strstr(refusal, param->name);

		if (mention && config_has(check, param->name) && (!blamed || mention == refusal))
			blamed = param->name;
	}
	return blamed;
}

static void check_params(struct config_check *check, struct line_settings *settings)
{
	const char *const *protocols = bsc_param_table[BSC_PARAM_PROTOCOL].words;
	u32 protocol = settings->params.protocol;
	const struct bsc_param *param;
	const char *refusal;

	bsc_for_each_param(param) {
		if (!config_has(check, param->name))
			continue;
		if (!(param->protocols & BIT(protocol)))
			config_mistake(check, param->name, "%s%s does not apply to a %s line",
				       check->prefix, param->name, protocols[protocol]);
		if (settings->interface[0])
			settings->imposed |= LINK_PARAM(bsc_param_id(param));
	}

	/* What someone else has set on a bisync line is known only to the kernel. */
	if (settings->interface[0] && protocol == BSC_PROTOCOL_BISYNC)
		return;
	refusal = bsc_params_check(&settings->params);
	if (refusal)
		config_mistake(check, blamed_key(check, refusal), "%s", refusal);
}

static void check_interface(struct config_check *check, struct line_settings *settings)
{
	const struct config_section *owner = config_find(check->config, settings->interface);
	const char *tty = owner ? config_text(owner, "tty") : NULL;

	settings->shared = tty && !strcmp(owner->name, settings->interface);
	memcpy(settings->name, settings->interface, sizeof(settings->name));
	if (settings->name[strcspn(settings->name, "/: \t")])
		config_mistake(check, "interface", "%sinterface = %s: expected a name such as bsc0",
			       check->prefix, settings->name);
}

/*
 * The kernel has only a pty for a remote port, so it cannot use the modem lines even of RFC 2217.
 * With tcp: the line fails when it is brought up instead, since the first release accepted such a
 * file, and its other sections must go on working.
 */
static void check_remote(struct config_check *check, const struct line_settings *settings)
{
	const char *prefix = check->prefix;

	if (transport_find(settings->port.tty) == &transport_tcp)
		return;
	if (settings->params.duplex == BSC_DUPLEX_HALF)
		config_mistake(check, "duplex", "%sduplex = half needs a local tty, %s", prefix,
			       "to switch RTS in time");
	if (settings->params.cd_flush)
		config_mistake(check, "cd_flush", "%scd_flush needs a local tty, %s", prefix,
			       "to see DCD fall in time");
}

/* Returns how long the frame of a full block is, if its text has no DLE. */
static uint64_t longest_frame(const struct line_settings *settings)
{
	const struct bsc_params *params = &settings->params;
	/* The engine keeps each fill, and three characters more, within 90% of the interval. */
	uint64_t period = (uint64_t)params->sync_interval * settings->port.baud * 9 / 80000;
	uint64_t between_fills = period > 3 ? period - 3 : 1;
	uint64_t fills = params->sync_interval ? params->max_block / between_fills : 0;

	return params->leading_pads + params->syn_count + params->max_block + 2 * fills +
	       BLOCK_FRAMING;
}

static void check_sync(struct config_check *check, struct line_settings *settings)
{
	const char *prefix = check->prefix;

	if (settings->plain || settings->params.protocol != BSC_PROTOCOL_BISYNC) {
		config_mistake(check, "sync", "%ssync is only for the port of a bisync line",
			       prefix);
		return;
	}
	line_require(check, prefix, settings, BSC_PARAM_FRAMING, BSC_FRAMING_BITS);
	if (longest_frame(settings) > SYNCLINK_MAX_FRAME)
		config_mistake(check, "max_block",
			       "%smax_block makes frames of %llu bytes; a SyncLink takes %d",
			       prefix, (unsigned long long)longest_frame(settings),
			       SYNCLINK_MAX_FRAME);
}

static void check_line(struct config_check *check, void *field)
{
	const char *prefix = check->prefix, *section = check->section->name;
	struct line_settings *settings = field;

	if (!settings->port.tty[0] == !settings->interface[0]) {
		config_mistake(check, "interface", "needs either %stty or %sinterface%s", prefix,
			       prefix, settings->interface[0] ? ", not both" : "");
	} else if (settings->interface[0]) {
		check_interface(check, settings);
	} else if (!settings->plain) {
		if (prefix[0])
			snprintf(settings->name, sizeof(settings->name), "%.13s-%c", section,
				 prefix[0]);
		else
			memcpy(settings->name, section, sizeof(settings->name));
		config_claim(check, "tty", "the interface name %s", settings->name);
	}
	if (settings->params.protocol == BSC_PROTOCOL_SECS1 && settings->port.format.data_bits != 8)
		config_mistake(check, "format", "%sformat: SECS-I needs 8 data bits", prefix);
	if (port_is_remote(&settings->port))
		check_remote(check, settings);
	if (settings->port.local.sync)
		check_sync(check, settings);
	/* A port whose driver switches the direction has no CTS. */
	if (settings->port.local.rs485 == RS485_ON)
		line_default(check, prefix, settings, BSC_PARAM_WAIT_CTS, BSC_OFF);
	check_params(check, settings);
}

const struct key_group line_keys = { keys, check_line };
