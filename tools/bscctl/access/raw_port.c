// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <linux/tty.h>

#include "access/raw_port.h"
#include "access/remote_port.h"
#include "libbsc/tty_lock.h"
#include "ui/command.h"
#include "ui/wait.h"

#define LONGEST_CHARACTER	12	/* bits */
#define WRITE_MARGIN_MS		5000
#define PORTS_MAX		2
#define DRAIN_MS		2000
#define DRAIN_STEP_US		5000
/* An adapter may still hold this many characters when its driver says that all have gone. */
#define HELD_CHARACTERS		2

const uint32_t usual_speeds[USUAL_SPEEDS] = {
	9600, 19200, 4800, 2400, 1200, 38400, 57600, 115200, 14400, 600, 300,
};

static char why[512];
/* The locks last until the program ends, by whichever path it does. */
static struct tty_lock locks[PORTS_MAX];
static size_t lock_count;

struct tty_format option_format(void)
{
	struct tty_format format;
	const char *allowed = tty_format_parse(optarg, &format);

	if (allowed)
		fail(EXIT_USAGE, "--format must be %s", allowed);
	return format;
}

static void release_locks(void)
{
	while (lock_count)
		tty_lock_release(&locks[--lock_count]);
}

bool names_port(const char *word)
{
	return strchr(word, '/') || remote_name_split(word, NULL);
}

static void open_port(struct raw_port *port, const char *path, int access)
{
	struct tty_lock *lock;
	int ldisc;

	if (remote_name_split(path, NULL)) {
		*port = (struct raw_port){ .path = path };
		port->remote = remote_port_open(path, access == O_RDONLY, &port->fd);
		return;
	}
	if (lock_count == PORTS_MAX)
		fail(EXIT_USAGE, "at most %d ports can be used at once", PORTS_MAX);
	if (!lock_count)
		atexit(release_locks);
	lock = &locks[lock_count++];
	*port = (struct raw_port){
		.path = path,
		.fd = tty_lock_open(lock, path, access, why, sizeof(why)),
	};
	if (port->fd < 0)
		fail(EXIT_UNAVAILABLE, "%s", why);
	if (ioctl(port->fd, TIOCGETD, &ldisc) || ldisc != N_TTY)
		fail(EXIT_UNAVAILABLE, "%s is in use: a line is attached to it", path);
	if (ioctl(port->fd, TCGETS2, &port->saved))
		fail(EXIT_UNAVAILABLE, "cannot read the settings of %s: %m", path);
	if (lock->warning)
		warning("%s", lock->warning);
}

void raw_port_open(struct raw_port *port, const char *path)
{
	open_port(port, path, O_RDWR);
}

void raw_port_open_silent(struct raw_port *port, const char *path)
{
	open_port(port, path, O_RDONLY);
	if (port->remote)
		return;
	/* A tty transmits of its own accord to echo, and to send XOFF when its buffer is full. */
	port->saved.c_lflag &= ~(ECHO | ECHONL);
	port->saved.c_iflag &= ~IXOFF;
	if (ioctl(port->fd, TCSETS2, &port->saved))
		fail(EXIT_UNAVAILABLE, "cannot turn off the echo of %s: %m", path);
	ioctl(port->fd, TCFLSH, TCOFLUSH);
	/* On RS-485, RTS turns the transmitter on. */
	tty_modem_set(port->fd, TIOCM_DTR | TIOCM_RTS, false);
}

void raw_port_close(struct raw_port *port)
{
	/* TCSETSF2 waits for the output to drain. It will, since flow control is off. */
	if (port->remote)
		remote_port_close(port->remote);
	else
		ioctl(port->fd, TCSETSF2, &port->saved);
	close(port->fd);
}

bool raw_port_is_settable(const struct raw_port *port)
{
	return !port->remote || remote_port_is_settable(port->remote);
}

const char *raw_port_set_format(struct raw_port *port, uint32_t baud, struct tty_format format)
{
	if (port->remote ? !remote_port_set(port->remote, baud, format, why, sizeof(why)) :
			   tty_setup(port->fd, baud, format, why, sizeof(why)))
		return why;
	port->baud = baud;
	return NULL;
}

const char *raw_port_set(struct raw_port *port, uint32_t baud, struct tty_format format)
{
	struct termios2 mode;

	if (raw_port_set_format(port, baud, format))
		return why;
	/*
	 * Characters from a slower sender can look like breaks, so have breaks marked as damaged
	 * characters too.
	 */
	if (!ioctl(port->fd, TCGETS2, &mode)) {
		mode.c_iflag = INPCK | PARMRK;
		ioctl(port->fd, TCSETSF2, &mode);
	}
	port->mark = 0;
	return NULL;
}

int raw_port_get_modem(const struct raw_port *port)
{
	int bits;

	if (port->remote)
		return remote_port_get_modem(port->remote);
	return ioctl(port->fd, TIOCMGET, &bits) ? -errno : bits;
}

void raw_port_set_modem(struct raw_port *port, int bits, bool high)
{
	if (port->remote)
		remote_port_set_modem(port->remote, bits, high);
	else
		tty_modem_set(port->fd, bits, high);
}

const char *raw_port_loss(const struct raw_port *port)
{
	return port->remote ? remote_port_loss(port->remote) : NULL;
}

void raw_port_fail_if_lost(const struct raw_port *port)
{
	const char *loss = raw_port_loss(port);

	if (loss)
		fail(EXIT_FAILED, "lost %s: %s", port->path, loss);
}

uint64_t raw_port_time(const struct raw_port *port, size_t len)
{
	return 1 + len * LONGEST_CHARACTER * 1000ULL / port->baud;
}

void await_last_bit(int fd, uint32_t baud)
{
	uint64_t deadline = now_ms() + DRAIN_MS;

	while (tty_unsent(fd) && now_ms() < deadline)
		usleep(DRAIN_STEP_US);
	usleep(1000 + HELD_CHARACTERS * LONGEST_CHARACTER * 1000000 / baud);
}

void raw_port_write(struct raw_port *port, const void *data, size_t len)
{
	uint64_t deadline = now_ms() + raw_port_time(port, len) + WRITE_MARGIN_MS;

	for (size_t done = 0; done < len && !interrupted();) {
		ssize_t written = write(port->fd, (const char *)data + done, len - done);
		int err = errno;

		if (written >= 0) {
			done += written;
			continue;
		}
		raw_port_fail_if_lost(port);
		if (err != EAGAIN || now_ms() >= deadline)
			fail(EXIT_FAILED, "cannot write to %s: %s", port->path, strerror(err));
		wait_for(port->fd, POLLOUT, deadline);
	}
}

bool raw_port_read(struct raw_port *port, struct heard *heard, uint64_t deadline)
{
	uint8_t bytes[sizeof(heard->data)];
	ssize_t len;

	if (heard->len == sizeof(heard->data) || !wait_for(port->fd, POLLIN, deadline))
		return false;
	len = read(port->fd, bytes, sizeof(heard->data) - heard->len);
	if (!len || (len < 0 && errno != EAGAIN)) {
		raw_port_fail_if_lost(port);
		fail(EXIT_FAILED, "%s has gone", port->path);
	}
	for (ssize_t i = 0; i < len; i++) {
		enum tty_byte kind = tty_unmark(&port->mark, bytes[i]);

		if (kind != TTY_BYTE_MARK)
			heard->data[heard->len++] = bytes[i];
		heard->damaged += kind == TTY_BYTE_DAMAGED;
	}
	return true;
}
