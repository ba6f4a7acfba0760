// SPDX-License-Identifier: GPL-2.0
#include "journal/keys.h"
#include "tcp.h"

#define DAY_MS (24 * 60 * 60 * 1000)

static const char *const opens[] = { "auto", "line", "none", "always", NULL };
static const char *const confirms[] = { "acked", "written", NULL };
static const char *const records[] = { "stream", "length", "blocks", NULL };
static const char *const after_disconnects[] = { "deliver", "withdraw", NULL };

#define TIMER(name) KEY_DURATION(#name, struct tcp_settings, name), .max = DAY_MS, .live = true
#define SWITCH(name) KEY_SWITCH(#name, struct tcp_settings, name), .def = "off", .live = true

const struct key tcp_keys[] = {
	{ KEY_GROUP("", struct tcp_settings, station, station_keys) },
	{ KEY_JOURNAL(struct tcp_settings, journal) },
	{ KEY_GROUP("", struct tcp_settings, endpoint, endpoint_keys) },
	{ KEY_KEYWORD("open", struct tcp_settings, open, opens) },
	{ TIMER(idle_close), .def = "3min", .min = 1, .zero_is_off = true },
	{ TIMER(dsr_debounce), .def = "200ms" },
	{ TIMER(dsr_wait), .def = "0", .min = 10, .zero_is_off = true },
	{ TIMER(reconnect_delay), .def = "0" },
	{ SWITCH(reconnect_guard) },
	{ SWITCH(reset_disc) },
	{ SWITCH(require_eot) },
	{ TIMER(tcp_timeout), .def = "1min", .min = 1, .zero_is_off = true },
	{ TIMER(idle_reset), .def = "0", .min = 1, .zero_is_off = true },
	{ TIMER(max_wait), .def = "0", .min = 10, .zero_is_off = true },
	{ KEY_KEYWORD("after_disconnect", struct tcp_settings, after_disconnect, after_disconnects),
	  .def = "deliver", .live = true },
	{ KEY_SIZE("backlog", struct tcp_settings, backlog), .def = "16MiB", .min = 1024,
	  .live = true },
	{ KEY_KEYWORD("confirm", struct tcp_settings, confirm, confirms), .def = "acked",
	  .live = true },
	{ KEY_TEXT_CODE("line_text", struct tcp_settings, line_text) },
	{ KEY_TEXT_CODE("tcp_text", struct tcp_settings, tcp_text), .max = TEXT_UTF8 },
	{ KEY_KEYWORD("records", struct tcp_settings, records, records), .def = "stream" },
	{ TIMER(reply_wait), .def = "0", .min = 1, .zero_is_off = true },
	{ KEY_SWITCH("passthrough", struct tcp_settings, passthrough), .def = "off" },
	{ }
};

static void check_open(struct config_check *check, struct tcp_settings *settings)
{
	const struct line_settings *line = &settings->station.line;
	bool connects = settings->endpoint.connect.port;

	if (!config_has(check, "open"))
		settings->open = connects ? TCP_OPEN_AUTO : TCP_OPEN_NONE;

	if (!connects && !settings->endpoint.listen.port)
		config_mistake(check, NULL, "needs listen or connect, or both");
	else if (!connects &&
		 (settings->open == TCP_OPEN_AUTO || settings->open == TCP_OPEN_ALWAYS))
		config_mistake(check, "open", "open = %s needs connect", opens[settings->open]);
	else if (settings->open == TCP_OPEN_NONE && !settings->endpoint.listen.port)
		config_mistake(check, "open", "open = none never connects, so it needs listen");
	else if (settings->open == TCP_OPEN_LINE && !line_has_modem_lines(line))
		config_mistake(check, "open", "open = line needs a local tty or rfc2217:, for %s",
			       "its DSR and DTR");
}

static void check_passthrough(struct config_check *check, const struct tcp_settings *settings)
{
	if (settings->open == TCP_OPEN_LINE)
		config_mistake(check, "open", "open = line does not go with passthrough");
	if (text_codes_differ(settings->line_text, settings->tcp_text))
		config_mistake(check, "tcp_text", "passthrough converts no text: remove %s",
			       "line_text and tcp_text");
	if (settings->records != TCP_RECORDS_STREAM)
		config_mistake(check, "records", "records = %s does not go with passthrough",
			       records[settings->records]);
	if (settings->max_wait)
		config_mistake(check, "max_wait", "max_wait does not go with passthrough");
	if (settings->after_disconnect == TCP_WITHDRAW)
		config_mistake(check, "after_disconnect",
			       "after_disconnect = withdraw does not go with passthrough");
}

/* Withdrawing a block would leave a hole in its transmission. */
static void check_blocks(struct config_check *check, const struct tcp_settings *settings)
{
	if (text_codes_differ(settings->line_text, settings->tcp_text))
		config_mistake(check, "tcp_text", "records = blocks converts no text: remove %s",
			       "line_text and tcp_text");
	if (settings->max_wait)
		config_mistake(check, "max_wait", "max_wait does not go with records = blocks");
	if (settings->after_disconnect == TCP_WITHDRAW)
		config_mistake(check, "after_disconnect",
			       "after_disconnect = withdraw does not go with records = blocks");
}

void tcp_check(struct config_check *check, void *field)
{
	struct tcp_settings *settings = field;

	station_check(check, "", &settings->station, settings->passthrough);
	check_open(check, settings);
	if (settings->reply_wait && settings->records != TCP_RECORDS_BLOCKS)
		config_mistake(check, "reply_wait", "reply_wait needs records = blocks");
	if (settings->passthrough)
		check_passthrough(check, settings);
	else if (settings->records == TCP_RECORDS_BLOCKS)
		check_blocks(check, settings);
	else if (text_codes_differ(settings->line_text, settings->tcp_text))
		station_check_text(check, "", &settings->station, settings->line_text);
}
