// SPDX-License-Identifier: GPL-2.0
/* This file declares the keys of a serial port: tty, baud, format and tty_tls_*. */
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "lib/placeholder.h"
#include "line/local_keys.h"
#include "line/port.h"

static bool parse_tty(const struct key *key, const char *text, void *field, char *why)
{
	struct port_settings *settings = container_of(field, struct port_settings, tty);
	const struct transport_ops *ops = transport_find(text);

	if (!ops || (ops->parse && !ops->parse(text + strlen(ops->scheme), settings)))
		return transport_refuse(why);
	if (!key_parse_string(key, text, field, why))
		return false;
	/* The scheme is stored in lower case, so that a reload sees no change in its case. */
	memcpy(field, ops->scheme, strlen(ops->scheme));
	return true;
}

bool port_lacks_modem_lines(const struct port_settings *settings)
{
	return settings->tty[0] && !transport_find(settings->tty)->has_modem_lines;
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
		{ KEY_GROUP("", struct port_settings, local, local_keys) },
		{ KEY_NUMBER("baud", struct port_settings, baud), .def = "9600", .min = BAUD_MIN,
		  .max = BAUD_MAX },
		{ KEY_CUSTOM("format", struct port_settings, format, parse_format), .def = "8N1" },
		{ KEY_GROUP("tty_", struct port_settings, tls, tls_connect_keys) },
		{ }
	};

	return table;
}

static void check_tls(const struct config_check *outer, struct port_settings *settings)
{
	char prefix[KEY_NAME_MAX], needs[2 * KEY_NAME_MAX];
	struct config_check check = *outer;

	snprintf(prefix, sizeof(prefix), "%stty_", outer->prefix);
	snprintf(needs, sizeof(needs), "a terminal server in %stty", outer->prefix);
	check.prefix = prefix;
	tls_check(&check, &settings->tls, false, port_is_remote(settings), needs);
}

static void check_port(struct config_check *check, void *field)
{
	static const char *const dependent[] = { "baud", "format" };
	struct port_settings *settings = field;

	check_tls(check, settings);
	if (port_is_remote(settings)) {
		/* Two schemes with one address are still one port. */
		config_claim(check, "tty", "the remote port %s", ADDRESS(&settings->remote));
		return;
	}
	if (settings->tty[0]) {
		char *device = settings->tty[0] == '/' ? realpath(settings->tty, NULL) : NULL;

		config_claim(check, "tty", "%s", device ?: settings->tty);
		free(device);
		return;
	}
	for (size_t i = 0; i < ARRAY_SIZE(dependent); i++)
		if (config_has(check, dependent[i]))
			config_mistake(check, dependent[i], "%s%s has no effect without %stty",
				       check->prefix, dependent[i], check->prefix);
}

const struct key_group port_keys = { keys, check_port };

void port_warn_of_placeholders(const struct config *config, struct config_errors *warnings)
{
	const struct config_section *section;
	const struct config_entry *entry;

	STAILQ_FOREACH(section, &config->sections, next)
		STAILQ_FOREACH(entry, &section->entries, next)
			if (entry->value &&
			    !strncmp(entry->value, TTY_PLACEHOLDER, strlen(TTY_PLACEHOLDER)))
				config_error(warnings, entry->origin,
					     "warning: %s is a placeholder; name the serial port in %s",
					     entry->value, entry->key);
}
