// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "com_port.h"
#include "compiler.h"
#include "telnet_stream.h"

/* The commands for the four settings follow SET_BAUDRATE, in the order of enum com_port_setting. */
enum command {
	SET_BAUDRATE = 1,
	SET_CONTROL = 5,
	NOTIFY_MODEMSTATE = 7,
	FLOWCONTROL_SUSPEND = 8,
	FLOWCONTROL_RESUME = 9,
	SET_MODEMSTATE_MASK = 11,
	/* The server's form of each command has this added. */
	FROM_SERVER = 100,
};

/* These are values of SET_CONTROL. */
enum control {
	FLOW_NONE = 1,
	FLOW_XON_XOFF = 2,
	FLOW_HARDWARE = 3,
	DTR_ON = 8,
	DTR_OFF = 9,
	RTS_ON = 11,
	RTS_OFF = 12,
};

#define SPEED_LEN	4
#define VALUE_TEXT_MAX	32

/* RFC 2217 numbers parities and stop bits from 1, in these orders. */
static const char parity_letters[] = "NOE";
static const char *const parity_names[] = { "no", "odd", "even", "mark", "space" };
static const char *const stop_names[] = { "1 stop bit", "2 stop bits", "1.5 stop bits" };

static void request(struct com_port *port, enum command command, uint32_t value)
{
	size_t len = command == SET_BAUDRATE ? SPEED_LEN : 1;
	uint8_t body[1 + SPEED_LEN] = { command };

	for (size_t i = len; i; i--, value >>= 8)
		body[i] = value;
	telnet_stream_com_port(port->stream, body, 1 + len);
}

static void take_control(struct com_port *port, uint32_t value)
{
	if (value >= FLOW_NONE && value <= FLOW_HARDWARE)
		port->xon_xoff = value == FLOW_XON_XOFF;
	port->has_lines |= value == DTR_ON || value == DTR_OFF || value == RTS_ON ||
			   value == RTS_OFF;
}

/* The upper four bits of a report are the levels. The lower four only say which have changed. */
static void take_modem_state(struct com_port *port, uint32_t value)
{
	port->inputs = (value & 0x80 ? TIOCM_CD : 0) | (value & 0x40 ? TIOCM_RI : 0) |
		       (value & 0x20 ? TIOCM_DSR : 0) | (value & 0x10 ? TIOCM_CTS : 0);
	port->reported = true;
	port->has_lines |= !!port->inputs;
}

void com_port_input(struct com_port *port, const uint8_t *body, size_t len)
{
	int command = len ? body[0] - FROM_SERVER : -1;
	uint32_t value = 0;

	if (command == FLOWCONTROL_SUSPEND || command == FLOWCONTROL_RESUME)
		port->suspended = command == FLOWCONTROL_SUSPEND;
	if (len != 1 + (command == SET_BAUDRATE ? SPEED_LEN : 1))
		return;
	for (size_t i = 1; i < len; i++)
		value = value << 8 | body[i];

	if (command >= SET_BAUDRATE && command < SET_BAUDRATE + COM_PORT_SETTINGS) {
		port->answers[command - SET_BAUDRATE] = value;
		port->answered[command - SET_BAUDRATE] = true;
	} else if (command == SET_CONTROL) {
		take_control(port, value);
	} else if (command == NOTIFY_MODEMSTATE) {
		take_modem_state(port, value);
	}
}

void com_port_set_format(struct com_port *port, uint32_t baud, struct tty_format format)
{
	static const uint8_t stop_codes[] = { [2] = 1, [4] = 2, [3] = 3 };

	port->wanted[COM_PORT_SPEED] = baud;
	port->wanted[COM_PORT_DATA_BITS] = format.data_bits;
	port->wanted[COM_PORT_PARITY] = 1 + strchr(parity_letters, format.parity) - parity_letters;
	port->wanted[COM_PORT_STOP_BITS] = stop_codes[format.stop_halves];

	/* Servers need not answer this request. It goes first, so that any answer comes in time. */
	request(port, SET_CONTROL, FLOW_NONE);
	for (int setting = 0; setting < COM_PORT_SETTINGS; setting++) {
		port->answered[setting] = false;
		request(port, SET_BAUDRATE + setting, port->wanted[setting]);
	}
}

static const char *describe(enum com_port_setting setting, uint32_t value,
			    char text[VALUE_TEXT_MAX])
{
	if (setting == COM_PORT_SPEED)
		snprintf(text, VALUE_TEXT_MAX, "%u bit/s", value);
	else if (setting == COM_PORT_DATA_BITS)
		snprintf(text, VALUE_TEXT_MAX, "%u data bits", value);
	else if (setting == COM_PORT_PARITY && value - 1 < ARRAY_SIZE(parity_names))
		snprintf(text, VALUE_TEXT_MAX, "%s parity", parity_names[value - 1]);
	else if (setting == COM_PORT_STOP_BITS && value - 1 < ARRAY_SIZE(stop_names))
		snprintf(text, VALUE_TEXT_MAX, "%s", stop_names[value - 1]);
	else
		snprintf(text, VALUE_TEXT_MAX, "the unknown value %u", value);
	return text;
}

/* As for a local port, a speed within 2% will do. */
static bool matches(const struct com_port *port, enum com_port_setting setting)
{
	long long wanted = port->wanted[setting], error = llabs(port->answers[setting] - wanted);

	return setting == COM_PORT_SPEED ? error * 50 <= wanted : !error;
}

bool com_port_confirmed(const struct com_port *port, char *why, size_t why_size)
{
	char wanted[VALUE_TEXT_MAX], answer[VALUE_TEXT_MAX];

	for (int setting = 0; setting < COM_PORT_SETTINGS; setting++) {
		if (port->answered[setting] && matches(port, setting))
			continue;
		if (port->answered[setting])
			snprintf(why, why_size, "the server has set %s instead of %s",
				 describe(setting, port->answers[setting], answer),
				 describe(setting, port->wanted[setting], wanted));
		else
			snprintf(why, why_size, "the server does not confirm %s; %s",
				 describe(setting, port->wanted[setting], wanted),
				 "its port may be unable to do that");
		return false;
	}
	if (port->xon_xoff)
		snprintf(why, why_size, "the server keeps XON/XOFF on, which would drop bytes");
	return !port->xon_xoff;
}

void com_port_watch_modem(struct com_port *port)
{
	/* ser2net reports a change only if the mask has the bits for changes too. */
	request(port, SET_MODEMSTATE_MASK, 0xff);
}

/* For a port without modem lines, ser2net reports that all are low, and does not confirm DTR. */
int com_port_get_modem(const struct com_port *port)
{
	return port->reported && port->has_lines ? port->inputs | port->outputs : -ENOTTY;
}

void com_port_set_modem(struct com_port *port, int bits, bool high)
{
	if (bits & TIOCM_DTR)
		request(port, SET_CONTROL, high ? DTR_ON : DTR_OFF);
	if (bits & TIOCM_RTS)
		request(port, SET_CONTROL, high ? RTS_ON : RTS_OFF);
	port->outputs = high ? port->outputs | bits : port->outputs & ~bits;
}
