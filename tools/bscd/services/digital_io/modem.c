// SPDX-License-Identifier: GPL-2.0
/*
 * This driver uses a serial port's modem lines as pins. poll() does not report their changes, so
 * inputs are sampled, and the driver's counts of changes reveal pulses between two samples.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "driver.h"

#define SAMPLE_TRIES 3

static int modem_read(struct io_handle *handle, uint64_t *levels)
{
	int lines;

	if (ioctl(handle->fd, TIOCMGET, &lines))
		return -errno;
	*levels = 0;
	for (int n = 0; n < IO_SIGNALS; n++)
		if ((handle->signals & IO_SIGNAL(n)) &&
		    !!(lines & handle->specs[n].line) != handle->specs[n].inverted)
			*levels |= IO_SIGNAL(n);
	return 0;
}

static int modem_write(struct io_handle *handle, uint64_t set, uint64_t levels)
{
	int up = 0, down = 0;

	for (int n = 0; n < IO_WIDTH; n++) {
		if (!(handle->signals & set & IO_SIGNAL(n)))
			continue;
		if (!!(levels & IO_SIGNAL(n)) != handle->specs[n].inverted)
			up |= handle->specs[n].line;
		else
			down |= handle->specs[n].line;
	}
	if ((down && ioctl(handle->fd, TIOCMBIC, &down)) ||
	    (up && ioctl(handle->fd, TIOCMBIS, &up)))
		return -errno;
	return 0;
}

/* Returns how often the input has changed, or 0 if the driver does not count. */
static unsigned int count_changes(const struct io_handle *handle)
{
	struct serial_icounter_struct counts;

	if (ioctl(handle->fd, TIOCGICOUNT, &counts))
		return 0;
	switch (io_handle_pin(handle)->line) {
	case TIOCM_CTS:
		return counts.cts;
	case TIOCM_DSR:
		return counts.dsr;
	case TIOCM_CD:
		return counts.dcd;
	default:
		return counts.rng;
	}
}

/* Reads a level together with its count. An edge between the two reads would look like a pulse. */
static int sample(struct io_handle *handle, uint64_t *level, unsigned int *changes)
{
	int err = 0;

	*changes = count_changes(handle);
	for (int i = 0; i < SAMPLE_TRIES && !err; i++) {
		unsigned int before = *changes;

		err = modem_read(handle, level);
		*changes = count_changes(handle);
		if (*changes == before)
			break;
	}
	return err;
}

static int modem_edges(struct io_handle *handle, bool *rose, bool *fell)
{
	unsigned int changes;
	uint64_t level = 0;
	int err = sample(handle, &level, &changes);

	if (err)
		return err;
	if (changes - handle->sequence > 1) {
		*rose = true;
		*fell = true;
	}
	io_handle_saw(handle, level, changes != handle->sequence, rose, fell);
	handle->sequence = changes;
	return 0;
}

/* With CLOCAL a fall of DCD is no hangup; with HUPCL a killed bscd drops its outputs. */
static int prepare_port(int fd)
{
	struct termios settings;

	if (tcgetattr(fd, &settings))
		return -errno;
	if ((settings.c_cflag & (CLOCAL | HUPCL)) == (CLOCAL | HUPCL))
		return 0;
	settings.c_cflag |= CLOCAL | HUPCL;
	return tcsetattr(fd, TCSANOW, &settings) ? -errno : 0;
}

static int modem_open(struct io_handle *handle, const struct io_handle *sibling,
		      char why[IO_WHY_SIZE])
{
	const char *device = io_handle_pin(handle)->device;
	int err;

	/* Every open of a tty raises DTR and RTS, so a port is opened only once. */
	if (sibling)
		handle->fd = fcntl(sibling->fd, F_DUPFD_CLOEXEC, 0);
	else
		handle->fd = open(device, O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	if (handle->fd < 0)
		return -errno;

	err = modem_write(handle, IO_OUTPUTS, 0);
	if (!err)
		err = sample(handle, &handle->last, &handle->sequence);
	if (!err)
		err = prepare_port(handle->fd);
	if (err == -ENOTTY || err == -EINVAL)
		snprintf(why, IO_WHY_SIZE, "the device has no modem lines");
	if (err)
		close(handle->fd);
	return err;
}

const struct io_driver io_modem_driver = {
	.open = modem_open,
	.read = modem_read,
	.write = modem_write,
	.edges = modem_edges,
};
