// SPDX-License-Identifier: GPL-2.0
/* This file declares the console's keys, and opens a session for each connection or tty. */
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "password.h"
#include "section/service.h"
#include "session.h"

#define ADMISSION_POLL_MS 50

struct console_list consoles;

static const char *const dialect_names[] = { "enet-bx", "enet-sh2", "sas20", NULL };
static const struct dialect *const dialects[] = {
	&dialect_enet_bx, &dialect_enet_sh2, &dialect_sas20
};

static bool parse_lines(const struct key *key, const char *text, void *field, char *why)
{
	struct console_lines *lines = field;
	char name[CONFIG_NAME_MAX];
	int found;

	while ((found = key_next_item(&text, name, sizeof(name))) || !lines->count) {
		if (found <= 0 || lines->count == APPLIANCE_LINES_MAX)
			return key_refuse(why, "expected the names of one or two sections");
		memcpy(lines->names[lines->count++], name, strlen(name));
	}
	return true;
}

/* A remembered_N key fills no field, so that saving it does not restart the console. */
static bool parse_remembered(const struct key *key, const char *text, void *field, char *why)
{
	return true;
}

static const struct key keys[] = {
	{ KEY_GROUP("", struct console_settings, endpoint, listen_keys) },
	{ KEY_GROUP("", struct console_settings, port, port_keys) },
	{ KEY_KEYWORD("dialect", struct console_settings, dialect, dialect_names),
	  .required = true },
	{ KEY_CUSTOM("lines", struct console_settings, lines, parse_lines), .required = true },
	{ KEY_STRING("password_file", struct console_settings, password_file), .min = 1 },
	{ KEY_SWITCH("echo", struct console_settings, echo) },
	{ KEY_DURATION("idle_timeout", struct console_settings, idle_timeout), .def = "15min",
	  .min = 100, .max = 86400000, .zero_is_off = true, .live = true },
	{ .name = "remembered_1", .parse = parse_remembered },
	{ .name = "remembered_2", .parse = parse_remembered },
	{ }
};

static const struct counter counters[] = {
	[CONSOLE_LOGINS] = { "logins", "Right passwords" },
	[CONSOLE_WRONG_PASSWORDS] = { "wrong_passwords", "Wrong passwords" },
	[CONSOLE_SAVES] = { "saves", "Times that settings were saved" },
	[CONSOLE_REFUSED_SAVES] = { "save_failures", "Settings refused, or not written" },
	[CONSOLE_ABANDONED_EDITS] = { "abandoned_edits", "Sessions that ended with unsaved edits" },
	[CONSOLE_REFUSED_CONNECTIONS] = { "refused_connections", "Callers that found no room" },
	{ }
};

static void check_lines(struct config_check *check, const struct console_lines *lines,
			const struct appliance *appliance)
{
	if (lines->count > appliance->lines)
		config_mistake(check, "lines", "lines: %s has only one", appliance->model);
	else if (lines->count > 1 && !strcasecmp(lines->names[0], lines->names[1]))
		config_mistake(check, "lines", "lines: %s is named twice", lines->names[0]);

	for (unsigned int i = 0; i < lines->count; i++) {
		const struct config_section *line = config_find(check->config, lines->names[i]);

		if (!line || strcmp(line->schema->name, appliance->service))
			config_mistake(check, "lines",
				       "lines: there is no section [%s] with service = %s",
				       lines->names[i], appliance->service);
	}
}

static void console_check(struct config_check *check, void *arg)
{
	struct console_settings *settings = arg;
	const struct dialect *dialect = dialects[settings->dialect];
	bool remote = settings->endpoint.listen.port;

	check_lines(check, &settings->lines, dialect->appliance);
	if (remote == !!settings->port.tty[0])
		config_mistake(check, "tty", "needs either tty or listen%s",
			       remote ? ", not both" : "");
	if (remote && !settings->password_file[0])
		config_mistake(check, "listen", "listen needs password_file; there is no default");
	if (settings->password_file[0] && settings->password_file[0] != '/')
		config_mistake(check, "password_file",
			       "password_file: expected a path that starts with /");

	if (!config_has(check, "baud"))
		settings->port.baud = dialect->baud;
	if (!config_has(check, "format"))
		settings->port.format.stop_halves = dialect->stop_halves;
	if (!config_has(check, "echo"))
		settings->echo = dialect->echo;
}

static void refuse(struct console *console, struct connection *conn)
{
	log_warning(console->section, "refused %s: %u sessions are logged in",
		    connection_peer(conn), CONSOLE_SESSIONS_MAX);
	console->section->counters[CONSOLE_REFUSED_CONNECTIONS]++;
	trouble_set(&console->full, console->section, "no_room",
		    "callers are being refused, since all sessions are taken; see idle_timeout");
	connection_reset(conn);
}

/*
 * When all sessions are taken, one that has not logged in is closed to make room, so that idle
 * connections lock nobody out. Returns whether there is room now.
 */
static bool make_room(struct console *console)
{
	struct session *session, *stranger = NULL;
	unsigned int count = 0;

	TAILQ_FOREACH(session, &console->sessions, next) {
		count++;
		if (!stranger && !session->admitted)
			stranger = session;
	}
	if (count >= CONSOLE_SESSIONS_MAX && stranger)
		session_close(stranger);
	return count < CONSOLE_SESSIONS_MAX || stranger;
}

/* Returns whether some session's peer has gone, or may yet be found to have gone. */
static bool room_may_come(const struct console *console)
{
	const struct session *session;

	TAILQ_FOREACH(session, &console->sessions, next)
		if (session->terminal.broken || connection_probing(session->terminal.conn))
			return true;
	return false;
}

static void review_caller(void *arg)
{
	struct console *console = arg;
	bool room = make_room(console);

	if (!room && room_may_come(console)) {
		timer_start(&console->admission, ADMISSION_POLL_MS);
		return;
	}
	if (room)
		session_open(console, console->caller, NULL);
	else
		refuse(console, console->caller);
	console->caller = NULL;
}

static void accepted(struct connection *conn, void *arg)
{
	struct console *console = arg;
	struct session *session;

	if (console->caller) {
		refuse(console, conn);
	} else if (make_room(console)) {
		session_open(console, conn, NULL);
	} else {
		TAILQ_FOREACH(session, &console->sessions, next)
			connection_probe(session->terminal.conn);
		console->caller = conn;
		timer_start(&console->admission, ADMISSION_POLL_MS);
	}
}

static void settings_changed(void *arg)
{
	struct console *console = arg;
	struct session *session;

	TAILQ_FOREACH(session, &console->sessions, next)
		session_stay_awake(session);
}

static void tty_opened(void *arg)
{
	struct console *console = arg;

	session_open(console, NULL, port_stream(console->port));
}

static void end_sessions(void *arg)
{
	struct console *console = arg;

	while (!TAILQ_EMPTY(&console->sessions))
		session_close(TAILQ_FIRST(&console->sessions));
}

static const struct port_ops tty_ops = { tty_opened, end_sessions };

static void *console_start(struct section *section, const void *arg)
{
	const struct console_settings *settings = arg;
	struct console *console = zalloc(sizeof(*console));

	console->section = section;
	console->settings = settings;
	console->dialect = dialects[settings->dialect];
	TAILQ_INIT(&console->sessions);
	LIST_INSERT_HEAD(&consoles, console, next);
	timer_init(&console->admission, review_caller, console);
	section_watch(section, &console->watcher, settings_changed, console);
	password_start(console);
	if (console->dialect->start)
		console->shared = console->dialect->start(console);

	if (settings->endpoint.listen.port)
		console->listener = listener_new(section, &settings->endpoint, accepted, console);
	else
		console->port = port_new(section, &settings->port, &tty_ops, console);
	return console;
}

static void console_stop(void *instance)
{
	struct console *console = instance;

	if (console->caller)
		refuse(console, console->caller);
	timer_stop(&console->admission);
	section_unwatch(&console->watcher);
	end_sessions(console);
	trouble_clear(&console->full);
	listener_free(console->listener);
	port_free(console->port);
	if (console->dialect->stop)
		console->dialect->stop(console->shared);
	password_stop(console);
	LIST_REMOVE(console, next);
	free(console);
}

static void console_status(void *instance, struct service_status *status)
{
	const struct console *console = instance;
	const struct session *session = TAILQ_FIRST(&console->sessions);

	if (console->port) {
		status->state = session ? "open" : "closed";
		status->ready = session;
	} else {
		status->state = session ? "connected" : "listening";
		status->peer = session ? connection_peer(session->terminal.conn) : NULL;
		status->ready = true;
	}
	status->ready &= !console->password_fault.text;
}

const struct service console_service = {
	.schema = {
		.name = "console",
		.keys = keys,
		.settings_size = sizeof(struct console_settings),
		.check = console_check,
	},
	.counters = counters,
	.start = console_start,
	.stop = console_stop,
	.status = console_status,
};
