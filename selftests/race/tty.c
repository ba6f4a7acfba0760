// SPDX-License-Identifier: GPL-2.0
/* The race test's actions on ttys. */

#include <fcntl.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "race.h"

#define OPEN_FLAGS	(O_RDWR | O_NOCTTY | O_NONBLOCK)

static int raw(int fd, speed_t speed)
{
	struct termios mode;

	if (!tcgetattr(fd, &mode)) {
		cfmakeraw(&mode);
		cfsetspeed(&mode, speed);
		mode.c_cflag |= CLOCAL;
		tcsetattr(fd, TCSANOW, &mode);
	}
	return fd;
}

bool open_cable(struct end *end)
{
	int master;

	if (end->path)
		return replace(end->tty, raw(open(end->path, OPEN_FLAGS), B921600)) &&
		       replace(end->far->tty, raw(open(end->far->path, OPEN_FLAGS), B921600));

	if (end->master)
		end = end->far;
	master = posix_openpt(OPEN_FLAGS);
	unlockpt(master);
	replace(end->tty, raw(ioctl(master, TIOCGPTPEER, OPEN_FLAGS), B921600));
	return replace(end->far->tty, master);
}

bool close_tty(struct end *end)
{
	return vacate(end->tty);
}

bool attach(struct end *end)
{
	return !ioctl(end->tty, TIOCSETD, &discipline);
}

bool detach(struct end *end)
{
	int plain = N_TTY;

	return !ioctl(end->tty, TIOCSETD, &plain);
}

bool hang_up(struct end *end)
{
	return !ioctl(end->tty, TIOCVHANGUP);
}

bool change_speed(struct end *end)
{
	raw(end->tty, below(4) ? B921600 : B115200);
	return !tcflush(end->tty, TCIOFLUSH);
}

bool pause_output(struct end *end)
{
	int fd = dup(end->tty);
	bool done = !tcflow(fd, TCOOFF);

	usleep(below(30000));
	tcflow(fd, TCOON);
	close(fd);
	return done;
}

/* Injects input with TIOCSTI, which calls the discipline's receive path from this thread. */
bool make_noise(struct end *end)
{
	static const char telling[] = "\x02\x03\x04\x05\x06\x10\x15\x2d\x32\x37\xff";
	bool done = false;
	unsigned int i;

	for (i = below(12) + 1; i; i--)
		done |= !ioctl(end->tty, TIOCSTI, &telling[below(sizeof(telling))]);
	return done;
}

/* Returns the index of the tty's line, or 0 if it has none in this thread's namespace. */
int interface_index(struct end *end, char name[IFNAMSIZ])
{
	return ioctl(end->tty, SIOCGIFNAME, name) ? 0 : if_nametoindex(name);
}
