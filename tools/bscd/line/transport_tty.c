// SPDX-License-Identifier: GPL-2.0
/* "tty = /dev/NAME" opens a serial port of this machine, or with "sync" a synchronous card. */
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>

#include "line/transport.h"
#include "line/tty_driver.h"

static int local_open(struct transport *transport, char *why, size_t why_size)
{
	return tty_lock_open(&transport->lock, transport->settings.tty, O_RDWR, why, why_size);
}

static int local_set_format(struct transport *transport, char *why, size_t why_size)
{
	const struct port_settings *settings = &transport->settings;
	const struct local_settings *local = &settings->local;
	int err = tty_setup(transport->fd, settings->baud, settings->format, why, why_size);

	if (err || local->rs485 == RS485_KEEP)
		return err;
	return tty_driver_set_rs485(transport->fd, local->rs485 == RS485_ON,
				    local->rs485_on_delay, local->rs485_off_delay, why,
				    why_size);
}

static int synclink_set_format(struct transport *transport, char *why, size_t why_size)
{
	const struct port_settings *settings = &transport->settings;

	return synclink_setup(transport->fd, settings->baud, settings->local.sync_clock,
			      settings->local.sync_signals, why, why_size);
}

static int local_get_modem(const struct transport *transport)
{
	int bits;

	return ioctl(transport->fd, TIOCMGET, &bits) ? -errno : bits;
}

const struct transport_ops transport_tty = {
	.scheme = "/",
	.example = "a path such as /dev/ttyS0",
	.has_modem_lines = true,
	.modem_sleeps = true,
	.open = local_open,
	.set_format = local_set_format,
	.get_modem = local_get_modem,
};

const struct transport_ops transport_synclink = {
	.has_modem_lines = true,
	.modem_sleeps = true,
	.open = local_open,
	.set_format = synclink_set_format,
	.get_modem = local_get_modem,
};
