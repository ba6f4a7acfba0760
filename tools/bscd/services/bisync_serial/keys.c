// SPDX-License-Identifier: GPL-2.0
#include "journal/keys.h"
#include "serial.h"

#define PORT		"serial_"
#define BUSY_TIMEOUT_MS	3000
#define DAY_MS		(24 * 60 * 60 * 1000)

static const char *const flows[] = { "none", "xonxoff", "dtrdsr", NULL };
static const char *const packets[] = { "delimiter", "idle", "length", "batch", "stepwise", NULL };
static const char *const after_disconnects[] = { "deliver", "withdraw", NULL };
static const char *const confirms[] = { "written", "buffered", NULL };

#define SWITCH(name) KEY_SWITCH(#name, struct serial_settings, name), .def = "off"

const struct key serial_keys[] = {
	{ KEY_GROUP("", struct serial_settings, line, station_keys) },
	{ KEY_JOURNAL(struct serial_settings, journal) },
	{ KEY_GROUP(PORT, struct serial_settings, port, station_keys) },
	{ KEY_KEYWORD("serial_flow", struct serial_settings, flow, flows), .def = "none" },
	{ KEY_KEYWORD("packet", struct serial_settings, packet, packets), .def = "delimiter" },
	{ KEY_NUMBER("delimiter", struct serial_settings, delimiter), .def = "0x0a", .max = 0xff },
	{ SWITCH(delimiter_strip), .live = true },
	{ SWITCH(delimiter_add), .live = true },
	{ KEY_DURATION("packet_idle", struct serial_settings, packet_idle), .min = 1,
	  .max = 600000, .live = true },
	{ KEY_NUMBER("packet_length", struct serial_settings, packet_length), .min = 1,
	  .max = SERIAL_PACKET_MAX },
	{ SWITCH(report) },
	{ KEY_TEXT_CODE("line_text", struct serial_settings, line_text) },
	{ KEY_TEXT_CODE("serial_text", struct serial_settings, serial_text) },
	{ SWITCH(convert_transparent) },
	{ SWITCH(cd_clear) },
	{ KEY_KEYWORD("confirm", struct serial_settings, confirm, confirms), .def = "written" },
	{ KEY_DURATION("serial_cts_timeout", struct serial_settings, cts_timeout), .min = 1,
	  .max = 600000, .live = true },
	{ KEY_DURATION("max_wait", struct serial_settings, max_wait), .def = "0", .min = 10,
	  .max = DAY_MS, .zero_is_off = true, .live = true },
	{ KEY_KEYWORD("after_disconnect", struct serial_settings, after_disconnect,
		      after_disconnects), .def = "deliver", .live = true },
	{ }
};

/* A setting that asks for something which this packet mode does not do is a mistake. */
static void check_mode(struct config_check *check, const struct serial_settings *settings)
{
	enum serial_packet packet = settings->packet;
	bool plain = !serial_has_procedure(settings);
	const struct {
		const char *key;
		bool asked, applies, needed;
	} rules[] = {
		{ "delimiter", config_has(check, "delimiter"), packet == SERIAL_DELIMITER },
		{ "delimiter_strip", settings->delimiter_strip, packet == SERIAL_DELIMITER },
		{ "delimiter_add", settings->delimiter_add, packet == SERIAL_DELIMITER },
		{ "packet_idle", settings->packet_idle, packet == SERIAL_IDLE, true },
		{ "packet_length", settings->packet_length, packet == SERIAL_LENGTH, true },
		{ "serial_flow", settings->flow, plain },
		{ "report", settings->report, plain },
		{ "cd_clear", settings->cd_clear, plain },
		{ "confirm", settings->confirm, plain },
		{ "serial_cts_timeout", settings->cts_timeout, plain },
		{ "after_disconnect", settings->after_disconnect, plain },
		{ "max_wait", settings->max_wait, packet != SERIAL_STEPWISE },
		{ "serial_interface", settings->port.line.interface[0], !plain },
		{ "serial_station", settings->port.poll.given, !plain },
		{ "serial_select", settings->port.select.given, !plain },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rules); i++) {
		if (rules[i].asked && !rules[i].applies)
			config_mistake(check, rules[i].key, "%s does not go with packet = %s",
				       rules[i].key, packets[packet]);
		else if (!rules[i].asked && rules[i].applies && rules[i].needed)
			config_mistake(check, "packet", "packet = %s needs %s", packets[packet],
				       rules[i].key);
	}
}

static void check_plain_params(struct config_check *outer)
{
	const u64 used = LINK_PARAM(BSC_PARAM_CODE) | LINK_PARAM(BSC_PARAM_DUPLEX) |
			 LINK_PARAM(BSC_PARAM_WAIT_CTS) | LINK_PARAM(BSC_PARAM_RTS_ON_DELAY) |
			 LINK_PARAM(BSC_PARAM_RTS_OFF_DELAY) |
			 LINK_PARAM(BSC_PARAM_BUSY_TIMEOUT);
	struct config_check check = *outer;
	const struct bsc_param *param;

	check.prefix = PORT;
	bsc_for_each_param(param) {
		if (config_has(&check, param->name) && !(used & LINK_PARAM(bsc_param_id(param))))
			config_mistake(&check, param->name, "%s%s needs packet = batch or stepwise",
				       PORT, param->name);
	}
}

/* JIS8 does without its katakana on a port of 7 bits, but a code page is used whole. */
static unsigned int text_data_bits(enum text_code code)
{
	for (int byte = 0x80; code != TEXT_JIS8 && byte <= UINT8_MAX; byte++)
		if (text_decode(code, byte) != TEXT_NO_CHARACTER)
			return 8;
	return 7;
}

static void check_plain(struct config_check *check, const struct serial_settings *settings)
{
	const struct line_settings *line = &settings->line.line, *port = &settings->port.line;
	unsigned int bits = port->port.format.data_bits, delimiter = settings->delimiter;
	unsigned int text_bits = text_data_bits(settings->serial_text);

	check_plain_params(check);
	if (settings->packet == SERIAL_DELIMITER && delimiter >> bits)
		config_mistake(check, "delimiter", "delimiter = 0x%02x does not fit %u data bits",
			       delimiter, bits);
	if (settings->flow == SERIAL_FLOW_XONXOFF &&
	    (delimiter == SERIAL_XON || delimiter == SERIAL_XOFF))
		config_mistake(check, "delimiter", "delimiter = 0x%02x is taken by %s", delimiter,
			       "serial_flow = xonxoff");
	if (text_codes_differ(settings->line_text, settings->serial_text) && bits < text_bits)
		config_mistake(check, "serial_text", "serial_text = %s needs %u data bits",
			       text_code_name(settings->serial_text), text_bits);
	if (settings->packet_length > line->params.max_message)
		config_mistake(check, "packet_length", "packet_length is over max_message");

	if (port_lacks_modem_lines(&port->port) && settings->flow == SERIAL_FLOW_DTRDSR)
		config_mistake(check, "serial_flow", "serial_flow = dtrdsr needs a local tty or %s",
			       "rfc2217:");
	if (settings->cd_clear && !line_has_modem_lines(line))
		config_mistake(check, "cd_clear", "cd_clear needs a local tty or rfc2217:");
}

void serial_check(struct config_check *check, void *field)
{
	struct serial_settings *settings = field;
	struct line_settings *port = &settings->port.line;
	bool converts = text_codes_differ(settings->line_text, settings->serial_text);
	bool raw = settings->packet == SERIAL_STEPWISE;

	check_mode(check, settings);
	station_check(check, "", &settings->line, raw);
	if (converts)
		station_check_text(check, "", &settings->line, settings->line_text);
	/* The line's own check has refused this for the other remote transports. */
	if (transport_find(port->port.tty) == &transport_tcp &&
	    port->params.duplex == BSC_DUPLEX_HALF)
		config_mistake(check, "serial_duplex", "serial_duplex = half needs a local tty");

	port->plain = !serial_has_procedure(settings);
	line_default(check, PORT, port, BSC_PARAM_BUSY_TIMEOUT, BUSY_TIMEOUT_MS);
	if (settings->serial_text || port->plain)
		line_default(check, PORT, port, BSC_PARAM_CODE,
			     text_is_ebcdic(settings->serial_text) ? BSC_CODE_EBCDIC :
								     BSC_CODE_ASCII);
	if (converts)
		station_check_text(check, PORT, &settings->port, settings->serial_text);
	if (port->plain) {
		check_plain(check, settings);
		return;
	}
	line_default(check, PORT, port, BSC_PARAM_FRAMING, BSC_FRAMING_BARE);
	line_default(check, PORT, port, BSC_PARAM_BCC, BSC_BCC_NONE);
	station_check(check, PORT, &settings->port, raw);
}
