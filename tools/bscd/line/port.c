// SPDX-License-Identifier: GPL-2.0
/*
 * waiting --(dial, for tcp:)--> opening --> open --(lost)--> waiting
 *
 * Each attempt is a struct opening, which the port lets go of when it is freed
 * or the attempt is over; the opening then closes itself.
 */
#include <unistd.h>

#include "base/job.h"
#include "lib/alloc.h"
#include "lib/discipline.h"
#include "line/bridge.h"
#include "line/port.h"
#include "net/endpoint.h"
#include "section/section.h"

/**
 * struct opening - one use of the tty, with copies of all that its jobs need
 * @port: NULL once the port has let go
 * @busy: a job is running, and owns the fields below
 * @master: for tcp:, with @conn; both pass to @bridge once the line is ready
 * @name: of the interface; empty for a plain port
 * @why: not empty if opening failed
 */
struct opening {
	struct job job;
	struct port *port;
	bool busy, marks;
	struct port_settings settings;
	int fd, master, ifindex;
	struct connection *conn;
	struct bridge *bridge;
	char name[IF_NAMESIZE];
	struct bsc_params params;
	char why[LOG_TEXT_MAX];
};

/* With an @opening, @timer reports its loss; with none, it starts the next attempt. */
struct port {
	struct section *section;
	const struct port_settings *settings;
	const struct port_ops *ops;
	void *arg;
	bool marks;
	const char *name;
	const struct bsc_params *params;
	struct dial *dial;
	struct opening *opening;
	struct timer timer;
	struct fault fault;
};

static void close_work(struct job *job)
{
	struct opening *opening = container_of(job, struct opening, job);

	if (opening->fd < 0)
		return;
	if (opening->ifindex > 0)
		discipline_detach(opening->fd);
	close(opening->fd);
}

static void close_done(struct job *job)
{
	struct opening *opening = container_of(job, struct opening, job);

	if (opening->bridge) {
		bridge_free(opening->bridge);
	} else if (opening->conn) {
		connection_close(opening->conn);
		if (opening->master >= 0)
			close(opening->master);
	}
	free(opening);
}

static void close_opening(struct opening *opening)
{
	opening->job.work = close_work;
	opening->job.done = close_done;
	job_start(&opening->job);
}

static void let_go(struct port *port)
{
	struct opening *opening = port->opening;

	if (!opening)
		return;
	port->opening = NULL;
	opening->port = NULL;
	if (!opening->busy)
		close_opening(opening);
}

static void retry(struct port *port, const char *why)
{
	let_go(port);
	fault_set(&port->fault, port->section, "%s (retrying)", why);
	timer_start(&port->timer, PORT_RETRY_MS);
}

static int prepare(struct opening *opening, char *why, size_t size)
{
	const struct port_settings *settings = &opening->settings;
	int err = discipline_reclaim(opening->fd, opening->name, why, size);

	if (!err)
		err = tty_setup(opening->fd, settings->baud, settings->format, why, size);
	if (!err && opening->marks)
		err = tty_mark_errors(opening->fd, why, size);
	if (err || !opening->name[0])
		return err;
	opening->ifindex = discipline_attach(opening->fd, opening->name, &opening->params, why,
					     size);
	return min(opening->ifindex, 0);
}

static void open_work(struct job *job)
{
	struct opening *opening = container_of(job, struct opening, job);
	const char *tty = opening->settings.tty;
	char why[LOG_TEXT_MAX - PORT_PATH_MAX / 2];

	if (opening->conn) {
		opening->fd = tty_open_pty(&opening->master);
		if (opening->fd < 0) {
			opening->master = -1;
			snprintf(opening->why, sizeof(opening->why), "cannot make a pty for %s: %s",
				 tty, strerror(-opening->fd));
		}
	} else {
		opening->fd = tty_open(tty, opening->why, sizeof(opening->why));
	}
	if (opening->fd >= 0 && prepare(opening, why, sizeof(why)))
		snprintf(opening->why, sizeof(opening->why), "%.128s: %s", tty, why);
}

static void bridge_ended(const char *why, void *arg)
{
	struct opening *opening = arg;

	if (opening->port)
		port_lost(opening->port, why);
}

static void open_done(struct job *job)
{
	struct opening *opening = container_of(job, struct opening, job);
	struct port *port = opening->port;
	char format[TTY_FORMAT_TEXT_MAX];

	if (port && opening->why[0])
		retry(port, opening->why);
	opening->busy = false;
	if (!opening->port) {
		close_opening(opening);
		return;
	}
	if (opening->conn)
		opening->bridge = bridge_new(opening->master, opening->conn, bridge_ended, opening);
	fault_clear(&port->fault);
	log_info(port->section, "opened %s at %u bit/s, %s", port->settings->tty,
		 port->settings->baud, tty_format_text(port->settings->format, format));
	port->ops->opened(opening->fd, port->arg);
}

static void start_opening(struct port *port, struct connection *conn)
{
	struct opening *opening = zalloc(sizeof(*opening));

	opening->port = port;
	opening->busy = true;
	opening->settings = *port->settings;
	opening->conn = conn;
	opening->marks = port->marks;
	if (port->name) {
		snprintf(opening->name, sizeof(opening->name), "%s", port->name);
		opening->params = *port->params;
	}
	opening->job.work = open_work;
	opening->job.done = open_done;
	opening->job.queue = opening->settings.tty;
	opening->job.awaited = true;
	port->opening = opening;
	job_start(&opening->job);
}

static void dialled(struct connection *conn, const char *why, void *arg)
{
	struct port *port = arg;

	port->dial = NULL;
	if (conn)
		start_opening(port, conn);
	else
		retry(port, why);
}

static void timer_expired(void *arg)
{
	struct port *port = arg;

	if (port->opening) {
		port->ops->closed(port->arg);
		let_go(port);
		timer_start(&port->timer, PORT_RETRY_MS);
	} else if (port->settings->remote.port) {
		port->dial = dial_start(&port->settings->remote, dialled, port);
	} else {
		start_opening(port, NULL);
	}
}

void port_lost(struct port *port, const char *why)
{
	if (!port->opening || port->opening->busy || timer_running(&port->timer))
		return;
	fault_set(&port->fault, port->section, "lost %s: %s (retrying)", port->settings->tty, why);
	timer_start(&port->timer, 0);
}

struct port *port_new(struct section *section, const struct port_settings *settings,
		      const struct port_ops *ops, void *arg)
{
	struct port *port = zalloc(sizeof(*port));

	port->section = section;
	port->settings = settings;
	port->ops = ops;
	port->arg = arg;
	timer_init(&port->timer, timer_expired, port);
	timer_start(&port->timer, 0);
	return port;
}

void port_mark_errors(struct port *port)
{
	port->marks = true;
}

void port_attach(struct port *port, const char *name, const struct bsc_params *params)
{
	port->name = name;
	port->params = params;
}

int port_ifindex(const struct port *port)
{
	return port->opening && !port->opening->busy ? port->opening->ifindex : 0;
}

uint64_t port_unacknowledged(const struct port *port, uint64_t written)
{
	const struct opening *opening = port->opening;

	return opening && opening->bridge ? written - connection_acked(opening->conn) : 0;
}

void port_free(struct port *port)
{
	if (!port)
		return;
	dial_cancel(port->dial);
	let_go(port);
	timer_stop(&port->timer);
	fault_clear(&port->fault);
	free(port);
}
