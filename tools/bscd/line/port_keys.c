// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "config/config.h"
#include "line/port.h"

#define TCP_PREFIX "tcp:"

static bool parse_tty(const struct key *key, const char *text, void *field, char *why)
{
	struct port_settings *settings = container_of(field, struct port_settings, tty);
	bool remote = !strncasecmp(text, TCP_PREFIX, strlen(TCP_PREFIX));

	if (remote ? !address_parse_remote(key, text + strlen(TCP_PREFIX), &settings->remote, why) :
		     text[0] != '/')
		return key_refuse(why, "expected a path such as /dev/ttyS0, or tcp:HOST:PORT");
	if (!key_parse_string(key, text, field, why))
		return false;
	if (remote)
		memcpy(field, TCP_PREFIX, strlen(TCP_PREFIX));
	return true;
}

static bool parse_format(const struct key *key, const char *text, void *field, char *why)
{
	const char *allowed = tty_format_parse(text, field);

	return !allowed || key_refuse(why, "expected %s", allowed);
}

static const struct key *keys(void)
{
	static const struct key table[] = {
		{ KEY_CUSTOM("tty", struct port_settings, tty, parse_tty) },
		{ KEY_NUMBER("baud", struct port_settings, baud), .def = "9600", .min = BAUD_MIN,
		  .max = BAUD_MAX },
		{ KEY_CUSTOM("format", struct port_settings, format, parse_format), .def = "8N1" },
		{ }
	};

	return table;
}

static void check_port(struct config_check *check, void *field)
{
	static const char *const dependent[] = { "baud", "format" };
	const struct port_settings *settings = field;

	if (settings->tty[0]) {
		config_claim(check, "tty", "%s", settings->tty);
		return;
	}
	for (size_t i = 0; i < ARRAY_SIZE(dependent); i++)
		if (config_has(check, dependent[i]))
			config_mistake(check, dependent[i], "%s%s has no effect without %stty",
				       check->prefix, dependent[i], check->prefix);
}

const struct key_group port_keys = { keys, check_port };
