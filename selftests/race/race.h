/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The race test's actions. Threads share every descriptor without a lock: each has
 * a fixed number, and is closed or replaced by dup2(), so that a race is always
 * between two calls in the kernel and never with the reuse of a number.
 */
#ifndef RACE_H
#define RACE_H

#include <net/if.h>
#include <stdbool.h>

#define SOCKETS		2	/* on each end */

/* One end of a cable */
struct end {
	struct end *far;
	const char *path;	/* NULL for a pty */
	bool master;
	int tty;
	int sockets[SOCKETS];
	int tap;
};

extern int family, discipline;
extern int home_namespace, other_namespace;

unsigned int below(unsigned int limit);
bool replace(int fixed, int fd);
bool vacate(int fixed);

/* Each returns whether the kernel did as asked. Refusals are expected, and ignored. */

/* tty.c */
bool open_cable(struct end *end);
bool close_tty(struct end *end);
bool attach(struct end *end);
bool detach(struct end *end);
bool hang_up(struct end *end);
bool change_speed(struct end *end);
bool pause_output(struct end *end);
bool make_noise(struct end *end);
int interface_index(struct end *end, char name[IFNAMSIZ]);

/* link.c */
bool configure(struct end *end, unsigned int recipe);
bool link_up(struct end *end);
bool link_down(struct end *end);
bool change_by_netlink(struct end *end);
bool change_by_sysfs(struct end *end);
bool dump_links(struct end *end);
bool rename_link(struct end *end);
bool move_link(struct end *end);
bool delete_namespace(struct end *end);

/* socket.c */
bool bind_station(struct end *end, int fixed, int type, unsigned int station);
bool bind_socket(struct end *end);
bool close_socket(struct end *end);
bool send_message(struct end *end);
bool receive(struct end *end);
bool read_outcome(struct end *end);
bool set_option(struct end *end);
bool capture(struct end *end);

#endif /* RACE_H */
