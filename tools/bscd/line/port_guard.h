/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A guard puts a tty's settings back when another program has changed its speed or format. It
 * looks only after a sign of a change, so an idle port costs no timer. For a line, the sign is news
 * of its interface. A plain tty wakes whoever waits to write to it, and the guard is among those.
 */
#ifndef BSCD_PORT_GUARD_H
#define BSCD_PORT_GUARD_H

#include <stdbool.h>

struct port_guard;
struct section;

/*
 * Notes the present settings of the tty @fd, and returns NULL if it has none. This can sleep. With
 * @counts, tty_driver_count_changes() is called again after they have been put back.
 */
struct port_guard *port_guard_new(int fd, const char *tty, bool counts);

/* The loop calls the rest, whose @guard may be NULL. */
void port_guard_start(struct port_guard *guard, struct section *section, bool plain);
/* Has the settings of a started guard looked at soon. */
void port_guard_alert(struct port_guard *guard);
/* Call this before closing the tty. */
void port_guard_free(struct port_guard *guard);

#endif
