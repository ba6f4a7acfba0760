// SPDX-License-Identifier: GPL-2.0
/* "tty = /dev/NAME" opens a serial port of this machine. */
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>

#include "line/transport.h"

static int local_open(struct transport *transport, char *why, size_t why_size)
{
	return tty_lock_open(&transport->lock, transport->settings.tty, O_RDWR, why, why_size);
}

static int local_set_format(struct transport *transport, char *why, size_t why_size)
{
	return tty_setup(transport->fd, transport->settings.baud, transport->settings.format, why,
			 why_size);
}

static int local_get_modem(const struct transport *transport)
{
	int bits;

	return ioctl(transport->fd, TIOCMGET, &bits) ? -errno : bits;
}

static int local_set_modem(struct transport *transport, int bit, bool high)
{
	return tty_modem_set(transport->fd, bit, high);
}

const struct transport_ops transport_tty = {
	.scheme = "/",
	.example = "a path such as /dev/ttyS0",
	.has_modem_lines = true,
	.modem_sleeps = true,
	.open = local_open,
	.set_format = local_set_format,
	.get_modem = local_get_modem,
	.set_modem = local_set_modem,
};
