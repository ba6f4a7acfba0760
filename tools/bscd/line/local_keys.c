// SPDX-License-Identifier: GPL-2.0
#include "config/config.h"
#include "line/local_keys.h"
#include "line/port.h"
#include "line/tty_driver.h"

/* The kernel allows no longer delay. */
#define RS485_DELAY_MAX_MS 100

static const struct key *keys(void)
{
	static const char *const modes[] = { "", "off", "on", NULL };
	static const char *const cards[] = { "off", "synclink", NULL };
	static const struct key table[] = {
		{ KEY_KEYWORD("rs485", struct local_settings, rs485, modes) },
		{ KEY_DURATION("rs485_on_delay", struct local_settings, rs485_on_delay),
		  .max = RS485_DELAY_MAX_MS },
		{ KEY_DURATION("rs485_off_delay", struct local_settings, rs485_off_delay),
		  .max = RS485_DELAY_MAX_MS },
		{ KEY_KEYWORD("sync", struct local_settings, sync, cards), .def = "off" },
		{ KEY_KEYWORD("sync_clock", struct local_settings, sync_clock,
			      synclink_clock_names), .def = "external" },
		{ KEY_KEYWORD("sync_signals", struct local_settings, sync_signals,
			      synclink_signal_names), .def = "rs232" },
		{ }
	};

	return table;
}

static void need_local_tty(struct config_check *check, const struct port_settings *port,
			   const char *key)
{
	const char *prefix = check->prefix;

	if (!port->tty[0])
		config_mistake(check, key, "%s%s has no effect without %stty", prefix, key, prefix);
	else if (port_is_remote(port))
		config_mistake(check, key, "%s%s needs a local tty", prefix, key);
}

/* Returns whether @key is given. That is a mistake unless the setting @needed is @there. */
static bool depends(struct config_check *check, const char *key, const char *needed, bool there)
{
	bool given = config_has(check, key);

	if (given && !there)
		config_mistake(check, key, "%s%s needs %s%s", check->prefix, key, check->prefix,
			       needed);
	return given;
}

static void check_local(struct config_check *check, void *field)
{
	const struct port_settings *port = container_of(field, struct port_settings, local);
	struct local_settings *settings = field;
	bool rs485 = settings->rs485 == RS485_ON;
	const char *prefix = check->prefix;

	if (settings->rs485)
		need_local_tty(check, port, "rs485");
	if (!depends(check, "rs485_on_delay", "rs485 = on", rs485))
		settings->rs485_on_delay = RS485_KEEP_DELAY;
	if (!depends(check, "rs485_off_delay", "rs485 = on", rs485))
		settings->rs485_off_delay = RS485_KEEP_DELAY;

	if (settings->sync_clock != SYNCLINK_EXTERNAL)
		depends(check, "sync_clock", "sync = synclink", settings->sync);
	if (settings->sync_signals != SYNCLINK_RS232)
		depends(check, "sync_signals", "sync = synclink", settings->sync);
	if (!settings->sync)
		return;
	need_local_tty(check, port, "sync");
	if (rs485)
		config_mistake(check, "rs485", "%srs485 does not go with %ssync", prefix, prefix);
	if (port->format.data_bits != 8 || port->format.parity != 'N')
		config_mistake(check, "format", "%sformat does not go with %ssync; %s", prefix,
			       prefix, "vrc makes the parity of ASCII characters");
}

const struct key_group local_keys = { keys, check_local };
