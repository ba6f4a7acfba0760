// SPDX-License-Identifier: GPL-2.0
/* This file reads and writes the bytes and the modem lines of an open port. */
#include <errno.h>
#include <event2/bufferevent.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/loop.h"
#include "line/modem_thread.h"
#include "line/port.h"

size_t port_read(struct port *port, void *data, size_t size)
{
	ssize_t len = read(port_transport(port)->fd, data, size);

	if (len > 0)
		return len;
	if (!len || (errno != EAGAIN && errno != EINTR))
		port_lost(port, "it was hung up or unplugged");
	return 0;
}

size_t port_write(struct port *port, const void *data, size_t len)
{
	ssize_t written = write(port_transport(port)->fd, data, len);

	return written > 0 ? written : 0;
}

size_t port_write_buffer(struct port *port, struct evbuffer *data, size_t most)
{
	int written = most ? evbuffer_write_atmost(data, port_transport(port)->fd, most) : 0;

	return written > 0 ? written : 0;
}

struct bufferevent *port_stream(struct port *port)
{
	return must(bufferevent_socket_new(loop, port_transport(port)->fd, 0));
}

size_t port_unsent(const struct port *port)
{
	return tty_unsent(port_transport(port)->fd);
}

unsigned int port_overruns(const struct port *port)
{
	return tty_overruns(port_transport(port)->fd);
}

uint64_t port_in_transit(const struct port *port, uint64_t written)
{
	const struct transport *transport = port_transport(port);

	return transport->ops->in_transit ? transport->ops->in_transit(transport, written) : 0;
}

static int read_thread(struct port *port, int bit, bool wait, uint64_t since)
{
	struct modem_reading reading;
	int err = modem_thread_read(port_transport(port)->modem, wait, &reading);

	port_note_modem_result(port, !err && reading.failed ? -ETIMEDOUT : err);
	if (err)
		return err;
	/* CTS is the answer to RTS, so it means nothing while RTS cannot be set. */
	if (reading.began_at < since || (bit == TIOCM_CTS && reading.failed & TIOCM_RTS))
		return -EAGAIN;
	return reading.lines;
}

static int read_modem(struct port *port, int bit, bool wait, uint64_t since)
{
	const struct transport *transport = port_transport(port);
	int bits;

	if (!transport)
		return -EBADF;
	if (transport->modem && !transport->is_pty)
		bits = read_thread(port, bit, wait, since);
	else
		bits = transport->ops->get_modem(transport);
	return bits < 0 ? bits : !!(bits & bit);
}

int port_modem_get(struct port *port, int bit)
{
	return read_modem(port, bit, true, 0);
}

int port_modem_since(struct port *port, int bit, uint64_t since)
{
	return read_modem(port, bit, true, since);
}

int port_modem_poll(struct port *port, int bit)
{
	return read_modem(port, bit, false, 0);
}

int port_modem_set(struct port *port, int bit, bool high)
{
	struct transport *transport = port_transport(port);

	if (!transport)
		return -EBADF;
	if (transport->modem)
		return modem_thread_write(transport->modem, high ? bit : 0, high ? 0 : bit);
	return transport->ops->set_modem(transport, bit, high);
}

bool port_probe_init(struct modem_probe *probe, const struct port *port)
{
	const struct transport *transport = port_transport(port);

	if (!transport)
		return false;
	probe->copy = (struct transport){ .ops = transport->ops };
	if (transport->ops->modem_sleeps)
		probe->copy.fd = fcntl(transport->fd, F_DUPFD_CLOEXEC, 0);
	else
		probe->bits = transport->ops->get_modem(transport);
	return probe->copy.fd >= 0;
}

int port_probe_run(struct modem_probe *probe)
{
	if (probe->copy.ops->modem_sleeps) {
		probe->bits = probe->copy.ops->get_modem(&probe->copy);
		close(probe->copy.fd);
	}
	return probe->bits;
}
