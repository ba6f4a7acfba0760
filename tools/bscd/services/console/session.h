/* SPDX-License-Identifier: GPL-2.0 */
/* A session is the dialogue of one person or script with a console. */
#ifndef BSCD_CONSOLE_SESSION_H
#define BSCD_CONSOLE_SESSION_H

#include "draft.h"
#include "keyboard.h"
#include "terminal.h"

typedef void session_result_fn(struct session *session, bool good);

/**
 * struct session - one dialogue with a console; a dialect uses the members from @draft on
 * @next: links it into its console's list, oldest first
 * @console: that console
 * @terminal: its connection or serial port
 * @keyboard: makes lines of its input
 * @turn: runs it again, once the loop has served the others
 * @idle: ends the session after idle_timeout, or if it does not log in
 * @penalty: runs while its guess at the password may not be judged yet
 * @result: takes the outcome of a password or of a save
 * @guesses: wrong passwords so far
 * @held: input is not processed until session_release()
 * @ending: session_end() was called
 * @draft: the settings, with its edits
 * @admitted: it has given the password, or needs none
 * @state: belongs to the dialect; this and the members below are zero when the session begins
 * @page: the dialect's page or level of settings
 * @choice: the dialect's record of a choice from a menu
 * @pending: the dialect's operation in progress, such as a ping
 */
struct session {
	TAILQ_ENTRY(session) next;
	struct console *console;
	struct terminal terminal;
	struct keyboard keyboard;
	struct timer turn, idle, penalty;
	session_result_fn *result;
	unsigned int guesses;
	bool held, ending;

	struct draft draft;
	bool admitted;
	int state, page, choice;
	void *pending;
};

/* Opens a session on either @conn or @tty, and takes that over. The other is NULL. */
void session_open(struct console *console, struct connection *conn, struct bufferevent *tty);
void session_close(struct session *session);

/* Both escape whatever is not printable ASCII. session_say() also ends the line. */
__printf(2, 3) void session_say(struct session *session, const char *format, ...);
void session_prompt(struct session *session, const char *text);
/* Prints an unsolicited line, unless the terminal has fallen behind in reading. */
void session_announce(struct session *session, const char *text);

/* Restarts idle_timeout, unless the session is still within its time to log in. */
void session_stay_awake(struct session *session);
void session_hold(struct session *session);
void session_release(struct session *session);
/* Ends the session. A connection is closed, and on a tty a new session begins. */
void session_end(struct session *session);

/* Takes the next line, unechoed, for a password. */
void session_ask_password(struct session *session, const char *prompt, session_result_fn *result);
/* Applies the draft and saves it. If that fails, it says why before calling @result. */
void session_save(struct session *session, bool reboot, session_result_fn *result);

/* Drops the spaces around @text, in place. */
char *session_trim(char *text);

static inline bool session_is_remote(const struct session *session)
{
	return session->terminal.conn;
}

#endif
