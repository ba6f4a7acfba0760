/* SPDX-License-Identifier: GPL-2.0 */
/*
 * "service = console" imitates an appliance's console, which edits the settings of other sections.
 */
#ifndef BSCD_CONSOLE_CONSOLE_H
#define BSCD_CONSOLE_CONSOLE_H

#include "appliance/appliance.h"
#include "line/port.h"
#include "net/endpoint.h"
#include "section/section.h"

#define CONSOLE_SESSIONS_MAX 8

struct console;
struct session;

enum console_counter {
	CONSOLE_LOGINS,
	CONSOLE_WRONG_PASSWORDS,
	CONSOLE_SAVES,
	CONSOLE_REFUSED_SAVES,
	CONSOLE_ABANDONED_EDITS,
	CONSOLE_REFUSED_CONNECTIONS,
	CONSOLE_COUNTERS
};

/**
 * struct dialect - how one appliance's console talks
 * @appliance: describes the appliance's settings
 * @baud: the default speed of its serial port
 * @stop_halves: its stop bits, doubled
 * @echo: on a serial port, it echoes what is typed
 * @own_login: on a tty, it asks for the password itself
 * @lone_escapes: ESC goes to @escape only on an empty line
 * @start: optional; returns what all its sessions share
 * @stop: frees what @start returned
 * @greet: called when a session begins, after any login
 * @line: called with each line that is typed
 * @escape: optional; ESC was typed, after the unfinished line @text
 * @leave: optional; the session ends, or is about to begin again
 */
struct dialect {
	const struct appliance *appliance;
	uint32_t baud;
	uint8_t stop_halves;
	bool echo, own_login, lone_escapes;
	void *(*start)(struct console *console);
	void (*stop)(void *shared);
	void (*greet)(struct session *session);
	void (*line)(struct session *session, char *text);
	void (*escape)(struct session *session, char *text);
	void (*leave)(struct session *session);
};

extern const struct dialect dialect_enet_bx, dialect_enet_sh2, dialect_sas20;

struct console_settings {
	struct endpoint_settings endpoint;
	struct port_settings port;
	struct console_lines {
		unsigned int count;
		char names[APPLIANCE_LINES_MAX][CONFIG_NAME_MAX];
	} lines;
	char password_file[256];
	uint32_t idle_timeout;
	uint8_t dialect;
	bool echo;
};

/*
 * No password is checked before @next_guess. Each wrong one sets that to @penalty_ms from now.
 * When all sessions are taken, a new connection waits in @caller while their peers are probed, in
 * case one has vanished. @full is set from the refusal of a caller until there is room.
 */
struct console {
	LIST_ENTRY(console) next;
	TAILQ_HEAD(session_list, session) sessions;
	struct section *section;
	const struct console_settings *settings;
	const struct dialect *dialect;
	void *shared;
	struct listener *listener;
	struct port *port;
	uint64_t next_guess;
	uint32_t penalty_ms;
	struct timer password_check;
	struct fault password_fault;
	struct connection *caller;
	struct timer admission;
	struct trouble full;
	struct settings_watcher watcher;
};

LIST_HEAD(console_list, console);
extern struct console_list consoles;

#endif
