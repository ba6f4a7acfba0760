// SPDX-License-Identifier: GPL-2.0
/*
 * This driver uses a serial port's modem lines as pins. poll() does not report their changes, so
 * inputs are sampled, and the driver's counts of changes reveal pulses between two samples.
 *
 * A modem thread opens the port and makes every call to it. While the port is late, its inputs keep
 * their last levels and its outputs are queued. Once it has hung, its pins are lost.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "base/job.h"
#include "base/loop.h"
#include "driver.h"
#include "lib/alloc.h"
#include "line/modem_thread.h"
#include "line/tty_driver.h"

/* A port that is still opening is closed if nobody asks for it again within this time. */
#define UNCLAIMED_MS 3000

/**
 * struct io_port - one serial port, which all of its handles share
 * @next: links it into the list of ports
 * @device: its path
 * @modem: its thread
 * @limits: its BSC_LIMIT_ flags, which the thread sets before its first answer
 * @switching_off: the TIOCM_ bits of the outputs whose handles are waiting for them to go off
 * @users: how many handles are open on it
 * @unclaimed: closes it while it has none
 * @closer: waits for a thread that is late in ending
 * @closing_since: when @closer was started, or 0
 */
struct io_port {
	LIST_ENTRY(io_port) next;
	char device[IO_DEVICE_SIZE];
	struct modem_thread *modem;
	u32 limits;
	int switching_off;
	unsigned int users;
	struct timer unclaimed;
	struct job closer;
	uint64_t closing_since;
};

/* Every open of a tty raises DTR and RTS, so a port is opened only once. */
static LIST_HEAD(io_port_list, io_port) ports;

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

/* This runs on the port's thread. */
static int open_tty(void *arg)
{
	struct io_port *port = arg;
	int fd = open(port->device, O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	int err = fd < 0 ? -errno : prepare_port(fd);

	if (err) {
		if (fd >= 0)
			close(fd);
		return err;
	}
	port->limits = tty_driver_limits(fd);
	tty_driver_count_changes(fd);
	return fd;
}

static void close_work(struct job *job)
{
	modem_thread_free(container_of(job, struct io_port, closer)->modem);
}

static void close_done(struct job *job)
{
	struct io_port *port = container_of(job, struct io_port, closer);

	LIST_REMOVE(port, next);
	free(port);
}

static void close_port(void *arg)
{
	struct io_port *port = arg;

	timer_stop(&port->unclaimed);
	if (modem_thread_stop(port->modem)) {
		close_work(&port->closer);
		close_done(&port->closer);
		return;
	}
	port->closing_since = loop_now();
	port->closer = (struct job){ .work = close_work, .done = close_done, .awaited = true };
	job_start(&port->closer);
}

static struct io_port *find_port(const char *device)
{
	struct io_port *port;

	LIST_FOREACH(port, &ports, next)
		if (!strcmp(port->device, device))
			return port;
	port = zalloc(sizeof(*port));
	snprintf(port->device, sizeof(port->device), "%s", device);
	port->modem = modem_thread_open(open_tty, port);
	timer_init(&port->unclaimed, close_port, port);
	LIST_INSERT_HEAD(&ports, port, next);
	return port;
}

static uint64_t levels_of(const struct io_handle *handle, const struct modem_reading *reading)
{
	uint64_t levels = 0;

	for (int n = 0; n < IO_SIGNALS; n++)
		if ((handle->signals & IO_SIGNAL(n)) &&
		    !!(reading->lines & handle->specs[n].line) != handle->specs[n].inverted)
			levels |= IO_SIGNAL(n);
	return levels;
}

/* Returns how often the handle's input has changed, or 0 if the driver does not count. */
static unsigned int changes_of(const struct io_handle *handle, const struct modem_reading *reading)
{
	switch (io_handle_pin(handle)->line) {
	case TIOCM_CTS:
		return reading->counts.cts;
	case TIOCM_DSR:
		return reading->counts.dsr;
	case TIOCM_CD:
		return reading->counts.dcd;
	default:
		return reading->counts.rng;
	}
}

/* Returns the TIOCM_ bits of the handle's outputs. */
static int output_lines(const struct io_handle *handle)
{
	int lines = 0;

	for (int n = 0; n < IO_WIDTH; n++)
		if (handle->signals & IO_SIGNAL(n))
			lines |= handle->specs[n].line;
	return lines;
}

static int latest_reading(const struct io_handle *handle, bool wait, struct modem_reading *reading)
{
	int err = modem_thread_read(handle->port->modem, wait, reading);

	if (!err || err == -EAGAIN)
		return reading->failed & output_lines(handle) ? reading->write_err : 0;
	return err;
}

static int modem_read(struct io_handle *handle, uint64_t *levels)
{
	struct modem_reading reading;
	int err = latest_reading(handle, true, &reading);

	*levels = levels_of(handle, &reading);
	return err;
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
	return up || down ? modem_thread_write(handle->port->modem, up, down) : 0;
}

static int modem_edges(struct io_handle *handle, bool exact, bool *rose, bool *fell)
{
	struct modem_reading reading;
	int err = latest_reading(handle, exact, &reading);
	unsigned int changes = changes_of(handle, &reading);

	if (err)
		return err;
	if (changes - handle->sequence > 1) {
		*rose = true;
		*fell = true;
	}
	io_handle_saw(handle, levels_of(handle, &reading), changes != handle->sequence, rose, fell);
	handle->sequence = changes;
	return 0;
}

static const char *input_warning(const struct io_handle *handle)
{
	if (handle->port->limits & BSC_LIMIT_NO_CTS && io_handle_pin(handle)->line == TIOCM_CTS)
		return "its driver always reports CTS as high";
	if (handle->port->limits & BSC_LIMIT_NO_COUNTS)
		return "its driver counts no changes, so pulses under 10 ms may be missed";
	return "";
}

static int modem_open(struct io_handle *handle, char why[IO_WHY_SIZE])
{
	struct io_port *port = find_port(io_handle_pin(handle)->device);
	int outputs = output_lines(handle), err;
	struct modem_reading reading;

	if (port->closing_since)
		return loop_now() - port->closing_since < MODEM_HUNG_MS ? -EAGAIN : -ETIMEDOUT;
	handle->port = port;
	/* A slow port would never catch up if each attempt gave it a new change to make. */
	if (outputs & ~port->switching_off)
		modem_write(handle, IO_OUTPUTS, 0);
	err = modem_thread_read(port->modem, true, &reading);
	port->switching_off = (port->switching_off & ~outputs) | (err == -EAGAIN ? outputs : 0);
	if (!err && reading.failed & outputs)
		err = reading.write_err;
	if (err == -ENOTTY || err == -EINVAL)
		snprintf(why, IO_WHY_SIZE, "the device has no modem lines");

	if (!err) {
		port->users++;
		timer_stop(&port->unclaimed);
		handle->last = levels_of(handle, &reading);
		handle->sequence = changes_of(handle, &reading);
		if (!outputs)
			snprintf(why, IO_WHY_SIZE, "%s", input_warning(handle));
	} else if (!port->users && (err == -EAGAIN || err == -ETIMEDOUT)) {
		timer_start(&port->unclaimed, UNCLAIMED_MS);
	} else if (!port->users) {
		close_port(port);
	}
	return err;
}

/* A change that is still queued must not switch a lost output on when its port comes back. */
static void modem_close(struct io_handle *handle)
{
	modem_write(handle, IO_OUTPUTS, 0);
	if (!--handle->port->users)
		close_port(handle->port);
}

const struct io_driver io_modem_driver = {
	.open = modem_open,
	.close = modem_close,
	.read = modem_read,
	.write = modem_write,
	.edges = modem_edges,
};
