/* SPDX-License-Identifier: GPL-2.0 */
/* The files of the Enet-BX dialect share these declarations. */
#ifndef BSCD_CONSOLE_BX_H
#define BSCD_CONSOLE_BX_H

#include "session.h"

#define BX_PAGES 2
#define BX_HOSTS 5

enum bx_state {
	BX_COMMAND,
	BX_PROGRAM,
	BX_MENU,	/* The menu follows END in a Telnet session. */
	BX_WARNING,	/* The user must confirm a choice that would break a connection. */
};

/* bx_screen.c shows the settings. Pages count from 0, and rows of the table of hosts from 1. */
void bx_show_page(struct session *session, int page);
const char *bx_value(const struct values *values, const char *name);
const char *bx_row_value(const struct values *values, int row, char column);

/* bx_monitor.c follows the line's traffic. The monitor is the console's @shared. */
void *bx_monitor_start(struct console *console);
void bx_monitor_stop(void *monitor);
void bx_monitor_clear(struct console *console);
void bx_show_status(struct session *session);
void bx_show_log(struct session *session);
/*
 * Returns whether the line has a TCP connection. @row gets the peer's row in the table of hosts,
 * or 0 if it has none.
 */
bool bx_connected(const struct console *console, int *row);

#endif
