// SPDX-License-Identifier: GPL-2.0
/*
 * A session runs one line at a time, and the loop serves everyone else in between. Nothing more is
 * read while input waits, and no line runs while more than UNSENT_MAX bytes of output wait.
 */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "admin/daemon.h"
#include "lib/alloc.h"
#include "lib/escape.h"
#include "password.h"
#include "session.h"

#define TEXT_MAX	512
#define TURN_BYTES	512
#define UNSENT_MAX	8192
#define LOGIN_MS	60000
#define GUESSES_MAX	3

static const char *peer_of(const struct session *session)
{
	return session_is_remote(session) ? connection_peer(session->terminal.conn) :
					    session->console->settings->port.tty;
}

static void send_bytes(const void *data, size_t len, void *arg)
{
	struct session *session = arg;

	terminal_write(&session->terminal, data, len);
}

void session_prompt(struct session *session, const char *text)
{
	char safe[TEXT_MAX];

	escape(safe, sizeof(safe), text, strlen(text));
	send_bytes(safe, strlen(safe), session);
}

void session_say(struct session *session, const char *format, ...)
{
	char text[TEXT_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	session_prompt(session, text);
	send_bytes("\r\n", 2, session);
}

void session_announce(struct session *session, const char *text)
{
	if (terminal_unsent(&session->terminal) <= UNSENT_MAX)
		session_say(session, "%s", text);
}

char *session_trim(char *text)
{
	char *end = strchr(text, '\0');

	while (end > text && end[-1] == ' ')
		*--end = '\0';
	return text + strspn(text, " ");
}

void session_hold(struct session *session)
{
	session->held = true;
}

void session_release(struct session *session)
{
	session->held = false;
	timer_start(&session->turn, 0);
}

void session_end(struct session *session)
{
	session->ending = true;
	session_release(session);
}

void session_stay_awake(struct session *session)
{
	uint32_t ms = session->console->settings->idle_timeout;

	if (session_is_remote(session) && !session->admitted)
		return;
	if (ms)
		timer_start(&session->idle, ms);
	else
		timer_stop(&session->idle);
}

static void judge(void *arg)
{
	struct session *session = arg;
	uint32_t wait = password_wait(session->console);
	bool good;

	if (wait) {
		timer_start(&session->penalty, wait);
		return;
	}
	good = !session->console->settings->password_file[0] ||
	       password_judge(session->console, session->keyboard.line, peer_of(session));
	explicit_bzero(session->keyboard.line, sizeof(session->keyboard.line));
	session->keyboard.secret = false;
	session->admitted |= good;
	session->guesses += !good;
	session_release(session);
	send_bytes("\r\n", 2, session);
	session->result(session, good);
}

void session_ask_password(struct session *session, const char *prompt, session_result_fn *result)
{
	session_prompt(session, prompt);
	session->keyboard.secret = true;
	session->result = result;
}

static void logged_in(struct session *session, bool good)
{
	if (good) {
		session_stay_awake(session);
		session->console->dialect->greet(session);
		return;
	}
	session_say(session, "Login incorrect");
	if (session->guesses < GUESSES_MAX)
		session_ask_password(session, "Password : ", logged_in);
	else
		session_end(session);
}

static void save_ended(int err, void *arg)
{
	struct session *session = arg;

	if (err)
		session_say(session, "Not saved: %s. The settings hold only until bscd restarts.",
			    strerror(err));
	session->console->section->counters[err ? CONSOLE_REFUSED_SAVES : CONSOLE_SAVES]++;
	session_release(session);
	session->result(session, !err);
}

void session_save(struct session *session, bool reboot, session_result_fn *result)
{
	struct section *section = session->console->section;
	char why[DRAFT_WHY_MAX];

	if (!draft_apply(&session->draft, reboot, why)) {
		log_warning(section, "refused the settings from %s: %s", peer_of(session), why);
		section->counters[CONSOLE_REFUSED_SAVES]++;
		session_say(session, "Not saved: %s", why);
		result(session, false);
		return;
	}
	log_info(section, "%s changed the settings", peer_of(session));
	session->result = result;
	session_hold(session);
	daemon_save(save_ended, session);
}

static void begin(struct session *session)
{
	const struct console *console = session->console;

	session->admitted = !console->settings->password_file[0];
	keyboard_discard(&session->keyboard);
	session->keyboard.secret = false;
	session->ending = false;
	session->guesses = 0;
	session->state = 0;
	session->page = 0;
	session->choice = 0;
	draft_discard(&session->draft);

	if (session_is_remote(session))
		timer_start(&session->idle, LOGIN_MS);
	if (session->admitted || (!session_is_remote(session) && console->dialect->own_login))
		console->dialect->greet(session);
	else
		session_ask_password(session, "Password : ", logged_in);
}

static bool has_edits(const struct session *session)
{
	return draft_edited(&session->draft, 0) || draft_edited(&session->draft, 1);
}

static void leave(struct session *session)
{
	struct section *section = session->console->section;

	if (has_edits(session)) {
		log_warning(section, "the session of %s ended with edits that were not saved",
			    peer_of(session));
		section->counters[CONSOLE_ABANDONED_EDITS]++;
	}
	if (session->console->dialect->leave)
		session->console->dialect->leave(session);
	daemon_save_forget(session);
	timer_stop(&session->idle);
	timer_stop(&session->penalty);
}

static void dispatch(struct session *session, enum keyboard_event event)
{
	const struct dialect *dialect = session->console->dialect;
	char *text = session->keyboard.line;

	if (session->keyboard.secret) {
		session_hold(session);
		judge(session);
		return;
	}
	draft_refresh(&session->draft);
	(event == KEYBOARD_ESCAPE ? dialect->escape : dialect->line)(session, session_trim(text));
}

static bool may_run(const struct session *session)
{
	return !session->held && !session->ending &&
	       terminal_unsent(&session->terminal) <= UNSENT_MAX;
}

static void take_turn(void *arg)
{
	struct session *session = arg;
	struct terminal *terminal = &session->terminal;
	struct evbuffer *input = terminal_input(terminal);
	enum keyboard_event event = KEYBOARD_NOTHING;
	size_t typed;
	uint8_t byte;
	bool waiting;

	if (session->ending && !session_is_remote(session)) {
		leave(session);
		begin(session);
	}
	typed = session->keyboard.len;
	for (int i = 0; i < TURN_BYTES && !event && may_run(session) &&
	     evbuffer_remove(input, &byte, 1) == 1; i++)
		event = keyboard_feed(&session->keyboard, byte);
	/* Typing is a sign of life, but a Telnet client's own keepalive is not. */
	if (event || session->keyboard.len != typed)
		session_stay_awake(session);
	if (event)
		dispatch(session, event);

	waiting = evbuffer_get_length(input);
	terminal_pause(terminal, waiting);
	if (!session_is_remote(session) && terminal->ended)
		port_lost(session->console->port, "it hung up");
	else if (session_is_remote(session) &&
		 (session->ending || (terminal->ended && !waiting && !session->held)))
		session_close(session);
	else if (waiting && may_run(session))
		timer_start(&session->turn, 0);
}

static void idled(void *arg)
{
	struct session *session = arg;

	/* On a tty, a session goes on if it has no password, no mode to leave and no edits. */
	if (session_is_remote(session) || session->console->settings->password_file[0] ||
	    session->state || has_edits(session))
		session_end(session);
}

void session_open(struct console *console, struct connection *conn, struct bufferevent *tty)
{
	struct session *session = zalloc(sizeof(*session));

	session->console = console;
	session->draft.console = console;
	session->terminal = (struct terminal){ .wake = take_turn, .arg = session };
	session->keyboard = (struct keyboard){
		.telnet = conn,
		.escapes = console->dialect->escape,
		.lone_escapes = console->dialect->lone_escapes,
		.echo = !conn && console->settings->echo,
		.send = send_bytes,
		.arg = session,
	};
	timer_init(&session->turn, take_turn, session);
	timer_init(&session->idle, idled, session);
	timer_init(&session->penalty, judge, session);
	TAILQ_INSERT_TAIL(&console->sessions, session, next);

	if (conn) {
		terminal_open_tcp(&session->terminal, conn);
		keyboard_negotiate(&session->keyboard);
	} else {
		terminal_open_tty(&session->terminal, tty);
	}
	begin(session);
}

void session_close(struct session *session)
{
	leave(session);
	timer_stop(&session->turn);
	terminal_close(&session->terminal);
	TAILQ_REMOVE(&session->console->sessions, session, next);
	trouble_clear(&session->console->full);
	free(session);
}
