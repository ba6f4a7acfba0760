// SPDX-License-Identifier: GPL-2.0
/*
 * This file keeps a port open:
 *
 *	waiting --> connecting (remote transports only) --> opening --> open --(lost)--> waiting
 *
 * Each attempt is a struct opening. When the attempt is over, or the port is freed, the port
 * lets go of the opening, which then closes itself in the background.
 */
#include <stdatomic.h>
#include <unistd.h>

#include "base/job.h"
#include "lib/alloc.h"
#include "libbsc/discipline.h"
#include "line/modem_thread.h"
#include "line/port.h"
#include "line/port_guard.h"
#include "line/tty_driver.h"
#include "section/section.h"

enum opening_state { OPENING_CONNECTING, OPENING_ON_THREAD, OPENING_OPEN, OPENING_FAILED };

/**
 * struct opening - one use of the port, with copies of all that its jobs need
 * @job: opens the tty, and later closes it
 * @port: NULL once the port has let go
 * @unwanted: tells a job that is still waiting its turn that the port has let go
 * @state: in OPENING_ON_THREAD, the job owns the fields below
 * @transport: the way to the port
 * @marks: call tty_mark_errors()
 * @name: the name of the interface; empty for a port without the line discipline
 * @params: the parameters of that interface
 * @ifindex: its number, once it exists
 * @limits: the BSC_LIMIT_ flags of a local tty's driver
 * @guard: keeps the speed and format of a local tty
 * @opened_at: when it reached OPENING_OPEN
 * @why: not empty if opening failed
 */
struct opening {
	struct job job;
	struct port *port;
	atomic_bool unwanted;
	enum opening_state state;
	struct transport transport;
	bool marks;
	char name[IF_NAMESIZE];
	struct bsc_params params;
	int ifindex;
	uint32_t limits;
	struct port_guard *guard;
	uint64_t opened_at;
	char why[LOG_TEXT_MAX];
};

/*
 * With an @opening, @timer reports its loss; with none, it starts the next attempt. @flap_pause is
 * the pause that followed the last flap, or 0 if the port has been steady since.
 */
struct port {
	struct section *section;
	const struct port_settings *settings;
	const struct port_ops *ops;
	void *arg;
	bool marks;
	const char *name;
	const struct bsc_params *params;
	struct opening *opening;
	struct event *readable;
	struct timer timer;
	uint32_t flap_pause;
	struct fault fault;
	struct trouble wrong_scheme, hung;
};

static void close_work(struct job *job)
{
	struct opening *opening = container_of(job, struct opening, job);

	if (opening->transport.fd < 0)
		return;
	modem_thread_free(opening->transport.modem);
	if (opening->ifindex > 0)
		discipline_detach(opening->transport.fd);
	tty_lock_release(&opening->transport.lock);
	close(opening->transport.fd);
}

static void close_done(struct job *job)
{
	struct opening *opening = container_of(job, struct opening, job);

	if (opening->transport.ops->close)
		opening->transport.ops->close(&opening->transport);
	free(opening->transport.state);
	free(opening);
}

static void close_opening(struct opening *opening)
{
	port_guard_free(opening->guard);
	opening->job.work = close_work;
	opening->job.done = close_done;
	job_start(&opening->job);
}

static void stop_watching(struct port *port)
{
	if (port->readable)
		event_free(port->readable);
	port->readable = NULL;
}

static void let_go(struct port *port)
{
	struct opening *opening = port->opening;

	if (!opening)
		return;
	stop_watching(port);
	trouble_clear(&port->wrong_scheme);
	trouble_clear(&port->hung);
	port->opening = NULL;
	opening->port = NULL;
	opening->unwanted = true;
	if (opening->state == OPENING_CONNECTING)
		close_done(&opening->job);
	else if (opening->state != OPENING_ON_THREAD)
		close_opening(opening);
}

/*
 * The pause stays short while the server cannot be reached, since asking it is cheap and logs
 * nothing new. Nor is the server to blame if this end has failed to open the port.
 */
static void end_attempt(struct port *port)
{
	const struct opening *opening = port->opening;
	bool reached = opening->transport.reached && opening->state != OPENING_FAILED;

	if (opening->state == OPENING_OPEN && loop_now() - opening->opened_at >= PORT_STEADY_MS)
		port->flap_pause = 0;
	else if (reached)
		port->flap_pause = min(2 * port->flap_pause ?: PORT_RETRY_MS, PORT_RETRY_MAX_MS);
	let_go(port);
	timer_start(&port->timer, reached && port->flap_pause ? port->flap_pause : PORT_RETRY_MS);
}

static void retry(struct port *port, const char *why)
{
	fault_set(&port->fault, port->section, "%s (retrying)", why);
	end_attempt(port);
}

static int prepare(struct opening *opening, char *why, size_t size)
{
	struct transport *transport = &opening->transport;
	int err = discipline_reclaim(transport->fd, opening->name, why, size);

	if (!err)
		err = transport->ops->set_format(transport, why, size);
	if (!err && opening->marks)
		err = tty_mark_errors(transport->fd, why, size);
	if (err || !opening->name[0])
		return err;
	opening->ifindex = discipline_attach(transport->fd, opening->name, &opening->params, why,
					     size);
	return min(opening->ifindex, 0);
}

static void prepare_local(struct opening *opening)
{
	struct transport *transport = &opening->transport;
	bool counts = bsc_uses_cd_flush(&opening->params) && opening->ifindex;

	if (counts)
		tty_driver_count_changes(transport->fd);
	transport->is_pty = tty_driver_is_pty(transport->fd);
	opening->limits = tty_driver_limits(transport->fd);
	opening->guard = port_guard_new(transport->fd, transport->settings.tty, counts);
}

static void open_work(struct job *job)
{
	struct opening *opening = container_of(job, struct opening, job);
	struct transport *transport = &opening->transport;
	char why[LOG_TEXT_MAX - PORT_PATH_MAX / 2];

	if (opening->unwanted)
		return;
	transport->fd = transport->ops->open(transport, opening->why, sizeof(opening->why));
	if (transport->fd < 0)
		return;
	if (prepare(opening, why, sizeof(why)))
		snprintf(opening->why, sizeof(opening->why), "%.128s: %s", transport->settings.tty,
			 why);
	else if (!transport->ops->connect)
		prepare_local(opening);
	if (transport->ops->modem_sleeps)
		transport->modem = modem_thread_new(transport->fd);
}

static void open_done(struct job *job)
{
	struct opening *opening = container_of(job, struct opening, job);
	struct port *port = opening->port;
	char format[TTY_FORMAT_TEXT_MAX];

	opening->state = opening->why[0] ? OPENING_FAILED : OPENING_OPEN;
	if (!port) {
		close_opening(opening);
		return;
	}
	if (opening->state == OPENING_FAILED) {
		retry(port, opening->why);
		return;
	}
	opening->opened_at = loop_now();
	fault_clear(&port->fault);
	log_info(port->section, "opened %s at %u bit/s, %s", port->settings->tty,
		 port->settings->baud, tty_format_text(port->settings->format, format));
	if (opening->transport.ops->start)
		opening->transport.ops->start(&opening->transport);
	if (opening->transport.remark)
		log_warning(port->section, "%s", opening->transport.remark);
	if (opening->transport.lock.warning)
		log_warning(port->section, "%s", opening->transport.lock.warning);
	port_guard_start(opening->guard, port->section, !opening->ifindex);
	port->ops->opened(port->arg);
}

static void transport_connected(struct transport *transport, const char *why)
{
	struct opening *opening = container_of(transport, struct opening, transport);
	static struct job_pool ports;

	if (why) {
		retry(opening->port, why);
		return;
	}
	opening->state = OPENING_ON_THREAD;
	opening->job.work = open_work;
	opening->job.done = open_done;
	opening->job.queue = transport->settings.tty;
	opening->job.awaited = true;
	opening->job.pool = &ports;
	job_start(&opening->job);
}

static void transport_lost(struct transport *transport, const char *why)
{
	struct opening *opening = container_of(transport, struct opening, transport);

	if (opening->port)
		port_lost(opening->port, why);
}

static void transport_wrong_scheme(struct transport *transport, const char *advice)
{
	struct port *port = container_of(transport, struct opening, transport)->port;

	if (port)
		trouble_set(&port->wrong_scheme, port->section, "wrong_scheme", "%s", advice);
}

static void start_opening(struct port *port)
{
	const struct transport_ops *ops = transport_of(port->settings);
	struct opening *opening = zalloc(sizeof(*opening));

	opening->port = port;
	opening->transport = (struct transport){
		.ops = ops,
		.settings = *port->settings,
		.fd = -1,
		.doubted = port->flap_pause,
		.connected = transport_connected,
		.lost = transport_lost,
		.wrong_scheme = transport_wrong_scheme,
		.state = ops->state_size ? zalloc(ops->state_size) : NULL,
	};
	opening->marks = port->marks;
	if (port->name) {
		snprintf(opening->name, sizeof(opening->name), "%s", port->name);
		opening->params = *port->params;
	}
	port->opening = opening;
	if (ops->connect)
		ops->connect(&opening->transport);
	else
		transport_connected(&opening->transport, NULL);
}

static void timer_expired(void *arg)
{
	struct port *port = arg;

	if (!port->opening) {
		start_opening(port);
		return;
	}
	port->ops->closed(port->arg);
	end_attempt(port);
}

void port_lost(struct port *port, const char *why)
{
	if (!port_transport(port) || timer_running(&port->timer))
		return;
	stop_watching(port);
	fault_set(&port->fault, port->section, "lost %s: %s (retrying)", port->settings->tty, why);
	timer_start(&port->timer, 0);
}

static void tty_readable(evutil_socket_t fd, short what, void *arg)
{
	struct port *port = arg;

	port->ops->readable(port->arg);
}

void port_watch(struct port *port)
{
	port->readable = must(event_new(loop, port_transport(port)->fd, EV_READ | EV_PERSIST,
					tty_readable, port));
	loop_watch(port->readable, true);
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

struct transport *port_transport(const struct port *port)
{
	if (!port || !port->opening || port->opening->state != OPENING_OPEN)
		return NULL;
	return &port->opening->transport;
}

void port_check_settings(struct port *port)
{
	if (port_transport(port))
		port_guard_alert(port->opening->guard);
}

uint32_t port_limits(const struct port *port)
{
	return port->opening->limits;
}

void port_report_limits(struct section *section, const char *tty, uint32_t limits,
			const struct bsc_params *params)
{
	const struct bsc_limit *limit;

	/* Every USB adapter has the limit of not flushing, and no setting can help it. */
	bsc_for_each_limit(limit, limits & bsc_limits_that_matter(params))
		log_message(section_log(section),
			    limit->flag == BSC_LIMIT_NO_FLUSH ? LEVEL_INFO : LEVEL_WARNING,
			    "%s: %s", tty, limit->effect);
}

void port_note_modem_result(struct port *port, int result)
{
	if (result == -ETIMEDOUT && !port->hung.text)
		trouble_set(&port->hung, port->section, "port_hung",
			    "%s does not answer for its modem lines; plug it in again",
			    port->settings->tty);
	else if (result >= 0 && trouble_clear(&port->hung))
		log_info(port->section, "%s answers again", port->settings->tty);
}

bool port_has_wrong_scheme(const struct port *port)
{
	return port && port->wrong_scheme.text;
}

int port_ifindex(const struct port *port)
{
	return port_transport(port) ? port->opening->ifindex : 0;
}

void port_free(struct port *port)
{
	if (!port)
		return;
	let_go(port);
	timer_stop(&port->timer);
	fault_clear(&port->fault);
	free(port);
}
