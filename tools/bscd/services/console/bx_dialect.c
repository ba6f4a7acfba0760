// SPDX-License-Identifier: GPL-2.0
/*
 * This is the dialect of Enet-BX's console. A tty starts in BX_COMMAND, and @PROG and END move it
 * to BX_PROGRAM and back. A Telnet session starts in BX_PROGRAM, and END leads to BX_MENU. In
 * BX_PROGRAM, a session's page is the one that Enter shows next. In BX_WARNING, its choice is what
 * was picked from the menu.
 */
#include <arpa/inet.h>
#include <string.h>

#include "admin/daemon.h"
#include "bx.h"
#include "ping.h"

enum choice { UPDATE_AND_REBOOT = 1, QUIT_AND_REBOOT, QUIT };

static void enter_program_mode(struct session *session)
{
	draft_discard(&session->draft);
	session->state = BX_PROGRAM;
	session->page = 0;
	session_say(session, "*** PROGRAM MODE ***");
}

static bool refused_for_connection(struct session *session)
{
	int row;

	if (!bx_connected(session->console, &row))
		return false;
	session_say(session, "@OPENING%02d", row);
	return true;
}

static bool telnet_is_logged_in(const struct console *own)
{
	const struct session *session;
	const struct console *console;

	LIST_FOREACH(console, &consoles, next) {
		if (strcasecmp(console->settings->lines.names[0], own->settings->lines.names[0]))
			continue;
		TAILQ_FOREACH(session, &console->sessions, next)
			if (session_is_remote(session) && session->admitted)
				return true;
	}
	return false;
}

static void tested(enum ping_result result, void *arg)
{
	static const char *const results[] = {
		[PING_ALL] = "@ECHO OK", [PING_SOME] = "@ECHO ERROR", [PING_NONE] = "@NO ECHO",
		[PING_UNREACHABLE] = "@TIME OUT ARP",
	};
	struct session *session = arg;

	session->pending = NULL;
	session_say(session, "%s", results[result]);
	session_release(session);
}

static bool test_host(struct session *session, const char *number)
{
	struct in_addr host;
	int row;

	number += *number == '0';
	row = *number - '0';
	if (row < 1 || row > BX_HOSTS || number[1])
		return false;
	if (refused_for_connection(session))
		return true;

	if (inet_pton(AF_INET, bx_row_value(session->draft.values, row, 'I'), &host) &&
	    host.s_addr) {
		session->pending = ping_start(host, tested, session);
		if (!session->pending)
			log_warning(session->console->section, "@TEST cannot ping: %m");
	}
	if (session->pending)
		session_hold(session);
	else
		session_say(session, "@OPEN ERROR");
	return true;
}

static bool run_command(struct session *session, const char *text)
{
	if (!strcasecmp(text, "@STAT"))
		bx_show_status(session);
	else if (!strcasecmp(text, "@SLOG"))
		bx_show_log(session);
	else if (!strcasecmp(text, "@CLOG"))
		bx_monitor_clear(session->console);
	else if (!strncasecmp(text, "@TEST", 5))
		return test_host(session, text + 5);
	else if (strcasecmp(text, "@PROG"))
		return false;
	else if (session->state == BX_PROGRAM)
		session_say(session, "*** PROGRAM MODE ***");
	else if (telnet_is_logged_in(session->console))
		session_say(session, "@TELNET Login");
	else if (!refused_for_connection(session))
		enter_program_mode(session);
	return true;
}

static void show_page(struct session *session, int page)
{
	bx_show_page(session, page);
	session->page = (page + 1) % BX_PAGES;
}

static bool set(struct session *session, char *text)
{
	int setting = setting_find(&enet_bx, session_trim(strsep(&text, "=")), -1);
	char why[APPLIANCE_WHY_MAX];

	if (setting < 0 || !text || !values_shown(session->draft.values, setting) ||
	    !draft_type(&session->draft, 0, setting, session_trim(text), why))
		return false;
	session->page = enet_bx.settings[setting].page;
	return true;
}

static void show_menu(struct session *session)
{
	session->state = BX_MENU;
	session_say(session, "1:Update and Reboot");
	session_say(session, "2:Quit and Reboot");
	session_say(session, "3:Quit");
	session_prompt(session, "Select number:");
}

static void show_warning(struct session *session)
{
	session->state = BX_WARNING;
	session_say(session, "Warning : Under communication running");
	session_say(session, "1:Ok  2:Cancel");
	session_prompt(session, "Select number:");
}

static void ended_on_tty(struct session *session, bool good)
{
	session_say(session, "%s", good ? "*** PROGRAM END ***" : "?");
	if (good)
		session->state = BX_COMMAND;
}

static void end_program_mode(struct session *session)
{
	char why[DRAFT_WHY_MAX];

	if (!session_is_remote(session)) {
		session_save(session, false, ended_on_tty);
	} else if (!draft_check(&session->draft, why)) {
		session_say(session, "Not saved: %s", why);
		session_say(session, "?");
	} else {
		session_say(session, "*** PROGRAM END ***");
		show_menu(session);
	}
}

static bool run_program(struct session *session, char *text)
{
	if (!*text) {
		show_page(session, session->page);
	} else if (!strcmp(text, "1") || !strcmp(text, "2")) {
		show_page(session, *text - '1');
	} else if (!strcasecmp(text, "END")) {
		end_program_mode(session);
	} else if (!strcasecmp(text, "DELE")) {
		draft_factory(&session->draft);
		session_say(session, "*** DEFAULT ***");
		show_page(session, 0);
	} else {
		return set(session, text);
	}
	return true;
}

static void disconnect(struct session *session, bool rebooted)
{
	if (rebooted)
		session_say(session, "Reboot Completed");
	session_say(session, "Disconnected");
	session_end(session);
}

static void updated(struct session *session, bool good)
{
	if (!good) {
		show_menu(session);
		return;
	}
	session_say(session, "Update Completed");
	disconnect(session, true);
}

static void carry_out(struct session *session)
{
	if (session->choice == UPDATE_AND_REBOOT) {
		session_save(session, true, updated);
		return;
	}
	if (session->choice == QUIT_AND_REBOOT)
		daemon_restart(session->console->settings->lines.names[0]);
	disconnect(session, session->choice == QUIT_AND_REBOOT);
}

static void choose(struct session *session, const char *text)
{
	int number = text[0] && !text[1] ? text[0] - '0' : 0, row;

	if (session->state == BX_WARNING) {
		if (number == 1)
			carry_out(session);
		else if (number == 2)
			show_menu(session);
		else
			show_warning(session);
		return;
	}
	session->choice = number;
	if (number < UPDATE_AND_REBOOT || number > QUIT)
		show_menu(session);
	else if (number != QUIT && bx_connected(session->console, &row))
		show_warning(session);
	else
		carry_out(session);
}

static void line(struct session *session, char *text)
{
	bool good = true;

	if (session->state == BX_MENU || session->state == BX_WARNING)
		choose(session, text);
	else if (*text == '@')
		good = run_command(session, text);
	else
		good = session->state == BX_PROGRAM ? run_program(session, text) : !*text;
	if (!good)
		session_say(session, "?");
}

/* ESC is another way to type END. In any other state it is a mistake. */
static void escape(struct session *session, char *text)
{
	if (session->state == BX_PROGRAM)
		end_program_mode(session);
	else
		session_say(session, "?");
}

static void greet(struct session *session)
{
	if (session_is_remote(session))
		enter_program_mode(session);
}

static void leave(struct session *session)
{
	ping_cancel(session->pending);
	session->pending = NULL;
}

const struct dialect dialect_enet_bx = {
	.appliance = &enet_bx,
	.baud = 9600,
	.stop_halves = 4,
	.start = bx_monitor_start,
	.stop = bx_monitor_stop,
	.greet = greet,
	.line = line,
	.lone_escapes = true,
	.escape = escape,
	.leave = leave,
};
