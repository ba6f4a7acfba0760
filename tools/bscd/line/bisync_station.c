// SPDX-License-Identifier: GPL-2.0
#include "line/bisync_station.h"

#define EVENTS (BSC_EVENT_BIT(BSC_EVENT_BID) | BSC_EVENT_BIT(BSC_EVENT_EOT) | \
		BSC_EVENT_BIT(BSC_EVENT_DISC) | BSC_EVENT_BIT(BSC_EVENT_ABANDONED) | \
		BSC_EVENT_BIT(BSC_EVENT_FAILED) | BSC_EVENT_BIT(BSC_EVENT_STATION_DOWN) | \
		BSC_EVENT_BIT(BSC_EVENT_STATION_UP))

/* A timeout that is older than this did not cause the outcome that has just been read. */
#define OUTCOME_DELAY_MS 1000

static bool parse_station(const struct key *key, const char *text, void *field, char *why)
{
	struct station_address *address = field;

	if (!strncasecmp(text, "0x", 2))
		text += 2;
	if (strlen(text) != 4 || strspn(text, "0123456789abcdefABCDEF") != 4 ||
	    strtoul(text, NULL, 16) == BSC_STATION_ANY)
		return key_refuse(why, "expected a unit and a device character in hex, as C140");
	address->given = true;
	address->value = strtoul(text, NULL, 16);
	return true;
}

static const struct key *keys(void)
{
	static const struct key table[] = {
		{ KEY_GROUP("", struct station_settings, line, line_keys) },
		{ KEY_CUSTOM("station", struct station_settings, poll, parse_station) },
		{ KEY_CUSTOM("select", struct station_settings, select, parse_station) },
		{ }
	};

	return table;
}

const struct key_group station_keys = { keys };

/* Returns a parameter of the line, or -1 if that is up to whoever attached it. */
static int known(const struct config_check *check, const struct station_settings *settings,
		 enum bsc_param_id id)
{
	const struct bsc_param *param = &bsc_param_table[id];
	const struct config_section *owner;

	if (!settings->line.interface[0] || config_has(check, param->name))
		return bsc_param_value(&settings->line.params, param);
	owner = config_find(check->config, settings->line.interface);
	return owner && config_text(owner, "tty") ? (int)config_number(owner, param->name) : -1;
}

void station_check(struct config_check *outer, const char *prefix,
		   struct station_settings *settings, bool raw)
{
	struct config_check inner = *outer, *check = &inner;
	bool addressed = settings->poll.given;
	const char *name = settings->line.interface;
	const struct bsc_params *params = &settings->line.params;
	int bits = params->code == BSC_CODE_ASCII && params->vrc == BSC_VRC_NONE ? 7 : 8, mode;

	inner.prefix = prefix;
	line_require(outer, prefix, &settings->line, BSC_PARAM_PROTOCOL, BSC_PROTOCOL_BISYNC);
	mode = known(check, settings, BSC_PARAM_MODE);

	if (settings->line.port.tty[0] && settings->line.port.format.data_bits < bits)
		config_mistake(check, "format", "%sformat: this line's code needs %d data bits",
			       prefix, bits);

	if (settings->select.given && !addressed)
		config_mistake(check, "select", "%sselect needs %sstation", prefix, prefix);
	else if (addressed && raw)
		config_mistake(check, "station", "%sstation: frames pass for every station here",
			       prefix);
	else if (addressed && mode == BSC_MODE_CONTENTION)
		config_mistake(check, "station", "%sstation needs a line in mode %s", prefix,
			       "control or tributary");
	else if (!addressed && !raw && (mode == BSC_MODE_CONTROL || mode == BSC_MODE_TRIBUTARY))
		config_mistake(check, "mode", "a multipoint line needs %sstation, as in C140",
			       prefix);
	else if (addressed && !settings->select.given &&
		 known(check, settings, BSC_PARAM_CODE) == BSC_CODE_ASCII)
		config_mistake(check, "station", "%sstation needs %sselect on an ASCII line",
			       prefix, prefix);
	else if (addressed && (name[0] || !prefix[0]))
		config_claim(check, "station", "station %04X of %s", settings->poll.value,
			     name[0] ? name : check->section->name);
}

bool key_parse_text_code(const struct key *key, const char *text, void *field, char *why)
{
	bool takes_utf8 = key->max == TEXT_UTF8;
	enum text_code *code = field;
	const char *refusal = text_code_find(text, code);

	if (!refusal && *code == TEXT_UTF8 && !takes_utf8)
		refusal = "UTF-8 is only for TCP";
	return !refusal || key_refuse(why, "expected %s" TEXT_CODE_CHOICES "; %s",
				      takes_utf8 ? "utf8, " : "", refusal);
}

void station_check_text(struct config_check *outer, const char *prefix,
			const struct station_settings *settings, enum text_code text)
{
	struct config_check check = *outer;
	char key[KEY_NAME_MAX];
	int code;

	check.prefix = prefix;
	code = known(&check, settings, BSC_PARAM_CODE);
	if (!text || code != (text_is_ebcdic(text) ? BSC_CODE_ASCII : BSC_CODE_EBCDIC))
		return;
	snprintf(key, sizeof(key), "%stext", prefix[0] ? prefix : "line_");
	config_mistake(outer, key, "%s = %s needs %scode = %s: %s", key, text_code_name(text),
		       prefix, text_is_ebcdic(text) ? "ebcdic" : "ascii",
		       "its letters would be taken for control characters");
}

void station_start(struct pump *pump, struct section *section,
		   const struct station_settings *settings)
{
	struct bsc_socket_options *options = &pump->options;

	if (!options->raw) {
		options->has_station = settings->poll.given;
		options->station = settings->poll.value;
		options->has_select = settings->select.given;
		options->select = settings->select.value;
		options->confirm = BSC_CONFIRM_RECORD;
		options->events = EVENTS;
	}
	pump->in_order = true;
	pump_start(pump, section, &settings->line);
}

/* Netlink has the same facts, but waits for RTNL, which the loop must not do. */
static bool ask_line(const struct pump *pump, int option, void *value, socklen_t len)
{
	return pump->sock && !getsockopt(bsc_socket_fd(pump->sock), SOL_BSC, option, value, &len);
}

static bool read_ages(const struct pump *pump, u64 ages[BSC_COUNTERS])
{
	/* An older module may know fewer counters. */
	memset(ages, 0xff, BSC_COUNTERS * sizeof(*ages));
	return ask_line(pump, BSC_COUNTER_AGES, ages, BSC_COUNTERS * sizeof(*ages));
}

bool station_is_receiving(const struct pump *pump)
{
	int state;

	return ask_line(pump, BSC_STATE, &state, sizeof(state)) && state == BSC_LINE_RECEIVING;
}

const char *station_error(const struct pump *pump, int err)
{
	const struct bsc_params *params = &pump->line->params;
	u64 bidding = (params->bid_retries + 2ULL) * params->bid_timeout, silence;
	u64 ages[BSC_COUNTERS];

	if ((err != ETIMEDOUT && err != ECONNREFUSED) || !read_ages(pump, ages))
		return pump_error(pump, err);

	silence = min(min(ages[BSC_COUNT_BID_TIMEOUTS], ages[BSC_COUNT_REPLY_TIMEOUTS]),
		      ages[BSC_COUNT_WACK_TIMEOUTS]);
	if (ages[BSC_COUNT_WACK_LIMIT_TIMEOUTS] < min_t(u64, silence, OUTCOME_DELAY_MS))
		return params->mode == BSC_MODE_TRIBUTARY ?
		       "the control station did not take it within wack_limit" :
		       "the far end was busy for longer than wack_limit";
	if (params->mode == BSC_MODE_CONTENTION && pump->options.gate != BSC_GATE_OPEN &&
	    ages[BSC_COUNT_REFUSED] < min(bidding, ages[BSC_COUNT_TX_BLOCKS]))
		return "the far end wants to send first, and there is nobody to take its message";
	return pump_error(pump, err);
}

const char *station_reception_error(const struct pump *pump, const char *why)
{
	u64 ages[BSC_COUNTERS];

	if (!read_ages(pump, ages) || ages[BSC_COUNT_EARLY_BLOCKS] >= OUTCOME_DELAY_MS)
		return why;
	return "the far end sent a block without waiting for the reply to the last one";
}

struct bsc_send_options station_text(const struct pump *pump,
				     const struct text_converter *converter)
{
	return (struct bsc_send_options){
		.has_transparent = pump->line->params.transparent == BSC_AUTO &&
				   text_codes_differ(converter->from, converter->to),
	};
}
