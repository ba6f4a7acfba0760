/* SPDX-License-Identifier: GPL-2.0 */
/* The parts of the Enet-BX dialect. */
#ifndef BSCD_CONSOLE_BX_H
#define BSCD_CONSOLE_BX_H

#include "session.h"

#define BX_PAGES 2
#define BX_HOSTS 5

enum bx_state {
	BX_COMMAND,
	BX_PROGRAM,
	BX_MENU,	/* after END over Telnet */
	BX_WARNING,	/* the choice there would break a connection */
};

/* bx_screen.c. Pages count from 0, and rows of the table of hosts from 1. */
void bx_show_page(struct session *session, int page);
const char *bx_value(const struct values *values, const char *name);
const char *bx_row_value(const struct values *values, int row, char column);

/* bx_monitor.c: what a console knows of its line's traffic. It is the console's @shared. */
void *bx_monitor_start(struct console *console);
void bx_monitor_stop(void *monitor);
void bx_monitor_clear(struct console *console);
void bx_show_status(struct session *session);
void bx_show_log(struct session *session);
/* Whether the line has a TCP connection, and if so its row; 0 if its peer is in none. */
bool bx_connected(const struct console *console, int *row);

#endif
