// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "access/line_access.h"
#include "lib/control.h"
#include "lib/nearest.h"

static void offer(const struct link_info *link, void *nearest)
{
	nearest_offer(nearest, link->name);
}

void find_line(const char *name, struct link_info *link)
{
	struct nearest nearest = { .word = name };
	int err = link_get(0, name, link);

	if (!err && link->is_bsc)
		return;
	if (!err)
		fail(EXIT_UNAVAILABLE, "%s is not a SECS-I or bisync line", name);
	if (err != -ENODEV)
		fail(EXIT_UNAVAILABLE, "cannot look up %s: %s", name, strerror(-err));
	link_each(offer, &nearest);
	if (nearest_is_close(&nearest))
		fail(EXIT_UNAVAILABLE, "there is no line %s; did you mean %s?", name, nearest.best);
	fail(EXIT_UNAVAILABLE, "there is no line %s; 'bscctl status' lists them", name);
}

const char *protocol_name(const struct link_info *link)
{
	return bsc_param_table[BSC_PARAM_PROTOCOL].words[link->params.protocol];
}

struct bsc_socket *open_line(const struct link_info *link, const struct bsc_socket_options *options)
{
	bool multipoint = !is_secs1(link) && link->params.mode != BSC_MODE_CONTENTION;
	struct bsc_socket *sock;
	int err;

	if (!options->raw && multipoint && !options->has_station)
		fail(EXIT_USAGE, "%s is a multipoint line: give --station", link->name);
	if (!multipoint && (options->has_station || options->has_select))
		fail(EXIT_USAGE, "%s is not a multipoint line, so it has no stations", link->name);
	if (!link->up)
		fail(EXIT_UNAVAILABLE, "%s is down; use: ip link set %s up", link->name,
		     link->name);

	err = bsc_socket_open_index(&sock, link->ifindex, options);
	if (err == -EADDRINUSE)
		fail(EXIT_UNAVAILABLE, "%s is in use, by bscd or another program", link->name);
	if (err)
		fail(EXIT_UNAVAILABLE, "cannot use %s: %s; %s", link->name, strerror(-err),
		     bsc_error());
	return sock;
}

json_t *read_modem_lines(const struct link_info *link)
{
	char path[sizeof("/dev/") + sizeof(link->tty)];
	json_t *lines = NULL;
	int fd, bits;

	if ((!is_secs1(link) && link->params.duplex == BSC_DUPLEX_HALF) ||
	    !strncmp(link->tty, "pts", strlen("pts")))
		return NULL;
	snprintf(path, sizeof(path), "/dev/%s", link->tty);
	fd = open(path, O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return NULL;
	if (!ioctl(fd, TIOCMGET, &bits))
		lines = control_modem_lines(bits);
	close(fd);
	return lines;
}

void station_option(int option, struct bsc_socket_options *options)
{
	if (option == OPTION_STATION) {
		options->has_station = true;
		options->station = option_address();
	} else if (option == OPTION_SELECT) {
		options->has_select = true;
		options->select = option_address();
	}
}
