// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <linux/net_tstamp.h>
#include <linux/tcp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/loop.h"
#include "net/address.h"
#include "net/connection.h"
#include "net/layer.h"

/* A peer that vanished from an idle connection is noticed in a minute. */
#define KEEPALIVE_IDLE_S	30
#define KEEPALIVE_INTERVAL_S	10
#define KEEPALIVE_PROBES	3

#define ACK_POLL_MIN_MS		1
#define ACK_POLL_MAX_MS		64
#define PAUSED_POLL_MS		1000
#define PROBE_POLL_MS		50

/**
 * struct connection - see connection.h
 * @layer: the top of the layers through which its bytes pass
 * @fetch: reads what a layer holds already, for which the socket wakes no event
 * @poll: reports a failed write, and looks for what wakes no event: an
 *	acknowledgement or an error while nothing is being read
 * @linger: limits the time that closing may take
 * @probe: looks for the answer to connection_probe()
 * @probed_at: when that was called
 * @segments: how many segments had come from the peer by then
 * @awaited: the position of connection_await_ack(), while @awaiting
 * @err: the first failure
 * @stamping: SO_TIMESTAMPING is on, so acknowledgements wake the socket through its error queue
 * @over: the owner has been told of the end
 * @parting: the layer waits for room to tell the peer of our close
 * @grouped: @group links it into a group
 * @busy: a callback is running, so freeing must wait
 */
struct connection {
	LIST_ENTRY(connection) group;
	int fd;
	struct layer *layer;
	struct event readable, writable;
	struct timer fetch, poll, linger, probe;
	struct evbuffer *input, *output;
	const struct connection_ops *ops;
	void *arg;
	uint64_t read, awaited, probed_at;
	uint32_t ack_poll_ms, segments;
	int err;
	bool paused, finished, awaiting, stamping, resets, over, lingering, parting;
	bool grouped, busy, freed;
	char peer[PEER_TEXT_MAX];
};

static unsigned int lingering;

static void set_option(const struct connection *conn, int level, int name, int value)
{
	setsockopt(conn->fd, level, name, &value, sizeof(value));
}

static void leave_group(struct connection *conn)
{
	if (conn->grouped)
		LIST_REMOVE(conn, group);
	conn->grouped = false;
}

static void set_keepalive(const struct connection *conn, int idle_s, int interval_s)
{
	set_option(conn, IPPROTO_TCP, TCP_KEEPINTVL, interval_s);
	set_option(conn, IPPROTO_TCP, TCP_KEEPIDLE, idle_s);
}

static bool get_info(const struct connection *conn, struct tcp_info *info)
{
	socklen_t len = sizeof(*info);

	*info = (struct tcp_info){ 0 };
	return !getsockopt(conn->fd, IPPROTO_TCP, TCP_INFO, info, &len);
}

static void destroy(struct connection *conn)
{
	leave_group(conn);
	if (!conn->freed) {
		event_del(&conn->readable);
		event_del(&conn->writable);
		timer_stop(&conn->fetch);
		timer_stop(&conn->poll);
		timer_stop(&conn->linger);
		timer_stop(&conn->probe);
		close(conn->fd);
		if (conn->lingering) {
			lingering--;
			loop_release();
		}
		conn->freed = true;
	}
	if (conn->busy)
		return;
	conn->layer->ops->free(conn->layer);
	evbuffer_free(conn->input);
	evbuffer_free(conn->output);
	free(conn);
}

static void update_events(struct connection *conn)
{
	bool alive = !conn->err && !conn->over;
	bool reading = conn->ops && !conn->paused && !conn->finished;

	loop_watch(&conn->readable, alive && reading);
	loop_watch(&conn->writable,
		   alive && conn->ops && (connection_unsent(conn) || conn->parting));
	if (alive && reading && conn->layer->pending && !timer_running(&conn->fetch))
		timer_start(&conn->fetch, 0);
	if (conn->over || !conn->ops)
		timer_stop(&conn->poll);
	else if (conn->err)
		timer_start(&conn->poll, 0);
	else if (!timer_running(&conn->poll) && (conn->awaiting || !reading))
		timer_start(&conn->poll, conn->awaiting ? conn->ack_poll_ms : PAUSED_POLL_MS);
}

static void note_error(struct connection *conn, int err)
{
	if (!conn->err && err != EAGAIN && err != EINTR)
		conn->err = err;
}

static void send_output(struct connection *conn)
{
	if (!conn->err && connection_unsent(conn))
		note_error(conn, -conn->layer->ops->write(conn->layer, conn->output));
}

static void end(struct connection *conn, int err)
{
	conn->over = true;
	if (err && conn->layer->ops->failed)
		err = conn->layer->ops->failed(conn->layer, err);
	conn->ops->closed(conn, err, conn->arg);
}

static void check_ack(struct connection *conn)
{
	struct msghdr stamp = { 0 };

	/* A local socket has no error queue, and ignores the flag. */
	while (conn->stamping && recvmsg(conn->fd, &stamp, MSG_ERRQUEUE) >= 0 &&
	       (stamp.msg_flags & MSG_ERRQUEUE))
		;
	if (!conn->awaiting || connection_acked(conn) < conn->awaited)
		return;
	conn->awaiting = false;
	if (conn->ops->acked)
		conn->ops->acked(conn, conn->arg);
}

/* Reads into a buffer on the stack first, so that a short read allocates little memory. */
static void receive(struct connection *conn)
{
	char data[CONNECTION_READ_MAX];
	ssize_t len = conn->layer->ops->read(conn->layer, data, sizeof(data));

	if (len < 0) {
		note_error(conn, -len);
	} else if (!len) {
		conn->finished = true;
		if (conn->ops->finished)
			conn->ops->finished(conn, conn->arg);
		else
			end(conn, 0);
	} else if (evbuffer_add(conn->input, data, len)) {
		note_error(conn, ENOMEM);
	} else {
		conn->read += len;
		if (conn->ops->received)
			conn->ops->received(conn, conn->arg);
	}
}

static void serve(evutil_socket_t fd, short what, void *arg)
{
	struct connection *conn = arg;

	conn->busy = true;
	check_ack(conn);
	if (!conn->freed && (what & EV_WRITE) && (connection_unsent(conn) || conn->parting)) {
		send_output(conn);
		if (!connection_unsent(conn) && conn->ops->drained)
			conn->ops->drained(conn, conn->arg);
	}
	if (!conn->freed && (what & EV_READ) && !conn->paused && !conn->finished)
		receive(conn);
	if (!conn->freed && conn->ops && conn->err && !conn->over) {
		check_ack(conn);
		if (!conn->freed)
			end(conn, conn->err);
	}
	conn->busy = false;
	if (conn->freed)
		destroy(conn);
	else
		update_events(conn);
}

static void fetch_pending(void *arg)
{
	struct connection *conn = arg;

	if (conn->ops && !conn->over)
		serve(conn->fd, EV_READ, conn);
}

static void fetch_error(struct connection *conn)
{
	socklen_t len = sizeof(int);
	int err = 0;

	if (!getsockopt(conn->fd, SOL_SOCKET, SO_ERROR, &err, &len))
		note_error(conn, err);
}

static void poll_socket(void *arg)
{
	struct connection *conn = arg;

	if (conn->paused || conn->finished)
		fetch_error(conn);
	if (conn->ack_poll_ms < ACK_POLL_MAX_MS)
		conn->ack_poll_ms *= 2;
	serve(conn->fd, 0, conn);
}

/*
 * Silence proves that the peer has vanished only if TCP has sent it something that needs an answer.
 * A peer whose window is closed is asked ever more rarely, and keepalive does not run meanwhile.
 */
static void check_probe(void *arg)
{
	struct connection *conn = arg;
	struct tcp_info info;
	bool silent = get_info(conn, &info) && info.tcpi_segs_in == conn->segments;

	fetch_error(conn);
	if (silent && !conn->err && loop_now() - conn->probed_at < CONNECTION_PROBE_MS) {
		timer_start(&conn->probe, PROBE_POLL_MS);
		return;
	}
	set_keepalive(conn, KEEPALIVE_IDLE_S, KEEPALIVE_INTERVAL_S);
	if (silent && (info.tcpi_probes >= 2 || (info.tcpi_unacked && info.tcpi_snd_wnd)))
		note_error(conn, EHOSTDOWN);
	if (conn->err)
		update_events(conn);
	else if (!conn->over && conn->ops && conn->ops->present)
		conn->ops->present(conn, conn->arg);
}

/* Has the layer tell the peer of our close, unless that is to be a reset. Returns its result. */
static int finish_layer(struct connection *conn)
{
	if (conn->resets || !conn->layer->ops->finish)
		return 0;
	return conn->layer->ops->finish(conn->layer);
}

static void linger_expired(void *arg)
{
	struct connection *conn = arg;

	if (connection_unsent(conn) || finish_layer(conn))
		connection_reset(conn);
	else
		destroy(conn);
}

struct connection *connection_new(int fd, const char *peer)
{
	return connection_new_layered(fd, peer, socket_layer_new(fd));
}

struct connection *connection_new_layered(int fd, const char *peer, struct layer *layer)
{
	struct connection *conn = zalloc(sizeof(*conn));

	conn->fd = fd;
	conn->layer = layer;
	conn->input = must(evbuffer_new());
	conn->output = must(evbuffer_new());
	snprintf(conn->peer, sizeof(conn->peer), "%s", peer);
	event_assign(&conn->readable, loop, fd, EV_READ | EV_PERSIST, serve, conn);
	event_assign(&conn->writable, loop, fd, EV_WRITE | EV_PERSIST, serve, conn);
	timer_init(&conn->fetch, fetch_pending, conn);
	timer_init(&conn->poll, poll_socket, conn);
	timer_init(&conn->linger, linger_expired, conn);
	timer_init(&conn->probe, check_probe, conn);

	set_option(conn, IPPROTO_TCP, TCP_NODELAY, 1);
	set_option(conn, SOL_SOCKET, SO_KEEPALIVE, 1);
	set_keepalive(conn, KEEPALIVE_IDLE_S, KEEPALIVE_INTERVAL_S);
	set_option(conn, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);
	return conn;
}

void connection_start(struct connection *conn, const struct connection_ops *ops, void *arg)
{
	conn->ops = ops;
	conn->arg = arg;
	update_events(conn);
}

void connection_discard(struct connection *conn, void *unused)
{
	buffer_clear(conn->input);
}

static void part(struct connection *conn)
{
	int err = finish_layer(conn);

	conn->parting = err == -EAGAIN;
	if (conn->parting)
		update_events(conn);
	else if (err)
		connection_reset(conn);
	else
		destroy(conn);
}

/*
 * Closes the socket once the peer has our last output. Closing sooner could lose that output,
 * since a socket with unread input is reset.
 */
static void linger_step(struct connection *conn, void *unused)
{
	if (connection_unsent(conn))
		return;
	if ((conn->finished && !conn->resets) || connection_acked(conn) == conn->layer->sent)
		part(conn);
	else
		connection_await_ack(conn, conn->layer->sent);
}

/* Input that arrives after closing causes a reset, since a FIN would imply that we took it. */
static void linger_received(struct connection *conn, void *unused)
{
	connection_discard(conn, NULL);
	connection_reset_on_exit(conn, true);
}

static void linger_closed(struct connection *conn, int err, void *unused)
{
	destroy(conn);
}

static const struct connection_ops linger_ops = {
	.received = linger_received,
	.drained = linger_step,
	.acked = linger_step,
	.finished = linger_step,
	.closed = linger_closed,
};

static bool has_room_to_linger(void)
{
	struct rlimit files;

	return lingering < CONNECTION_LINGER_MAX && !getrlimit(RLIMIT_NOFILE, &files) &&
	       lingering < files.rlim_cur / 2;
}

static void start_lingering(struct connection *conn, bool then_reset)
{
	connection_reset_on_exit(conn, then_reset);
	if (conn->err || !has_room_to_linger()) {
		linger_expired(conn);
		return;
	}
	lingering++;
	loop_hold();
	conn->lingering = true;
	conn->paused = false;
	conn->awaiting = false;
	conn->over = false;
	timer_start(&conn->linger, CONNECTION_LINGER_MS);
	connection_start(conn, &linger_ops, NULL);
	linger_step(conn, NULL);
}

void connection_close(struct connection *conn)
{
	start_lingering(conn, false);
}

void connection_close_then_reset(struct connection *conn)
{
	start_lingering(conn, true);
}

void connection_reset(struct connection *conn)
{
	connection_reset_on_exit(conn, true);
	destroy(conn);
}

const char *connection_peer(const struct connection *conn)
{
	return conn->peer;
}

const char *connection_strerror(const struct connection *conn, int err)
{
	return conn->layer->why ?: strerror(err);
}

struct ucred connection_credentials(const struct connection *conn)
{
	struct ucred credentials = { .uid = -1, .gid = -1 };
	socklen_t len = sizeof(credentials);

	getsockopt(conn->fd, SOL_SOCKET, SO_PEERCRED, &credentials, &len);
	return credentials;
}

/* To answer a question, a layer may have emptied the socket, which then wakes no event. */
static void after_looking(struct connection *conn)
{
	if (conn->layer->pending)
		update_events(conn);
}

bool connection_hung_up(struct connection *conn)
{
	bool hung_up = conn->layer->ops->hung_up(conn->layer);

	after_looking(conn);
	return hung_up;
}

void connection_probe(struct connection *conn)
{
	struct tcp_info info;

	if (connection_probing(conn))
		return;
	get_info(conn, &info);
	conn->segments = info.tcpi_segs_in;
	conn->probed_at = loop_now();
	set_keepalive(conn, 1, 1);
	timer_start(&conn->probe, PROBE_POLL_MS);
}

bool connection_probing(const struct connection *conn)
{
	return timer_running(&conn->probe) || (conn->err && !conn->over);
}

bool connection_window(const struct connection *conn, uint32_t *room, uint32_t *waiting)
{
	struct tcp_info info;

	if (!get_info(conn, &info))
		return false;
	*room = info.tcpi_snd_wnd;
	*waiting = info.tcpi_notsent_bytes;
	return true;
}

struct evbuffer *connection_input(struct connection *conn)
{
	return conn->input;
}

void connection_pause(struct connection *conn, bool paused)
{
	if (conn->paused == paused)
		return;
	conn->paused = paused;
	update_events(conn);
}

/*
 * Sends new output at once, unless older output waits: the writable event must then send both, so
 * that it calls @drained.
 */
static void queued(struct connection *conn, bool was_idle, bool failed)
{
	if (failed)
		note_error(conn, ENOMEM);
	else if (was_idle)
		send_output(conn);
	if (conn->err || connection_unsent(conn))
		update_events(conn);
}

void connection_write(struct connection *conn, const void *data, size_t len)
{
	bool was_idle = !connection_unsent(conn);

	queued(conn, was_idle, evbuffer_add(conn->output, data, len));
}

void connection_printf(struct connection *conn, const char *format, ...)
{
	bool was_idle = !connection_unsent(conn);
	va_list args;

	va_start(args, format);
	queued(conn, was_idle, evbuffer_add_vprintf(conn->output, format, args) < 0);
	va_end(args);
}

void connection_write_buffer(struct connection *conn, struct evbuffer *data)
{
	bool was_idle = !connection_unsent(conn);

	queued(conn, was_idle, evbuffer_add_buffer(conn->output, data));
}

size_t connection_unsent(const struct connection *conn)
{
	return evbuffer_get_length(conn->output);
}

size_t connection_unread(struct connection *conn)
{
	size_t len = conn->layer->ops->unread(conn->layer);

	after_looking(conn);
	return len;
}

size_t connection_read_rest(struct connection *conn)
{
	char data[CONNECTION_READ_MAX];
	ssize_t len = conn->layer->ops->read(conn->layer, data, sizeof(data));

	return len > 0 && !evbuffer_add(conn->input, data, len) ? len : 0;
}

uint64_t connection_read(const struct connection *conn)
{
	return conn->read;
}

uint64_t connection_written(const struct connection *conn)
{
	return conn->layer->sent + connection_unsent(conn);
}

uint64_t connection_acked(const struct connection *conn)
{
	return conn->layer->ops->acked(conn->layer);
}

/*
 * TCP has no event for an acknowledgement, but it can stamp one on the error
 * queue, which wakes the socket. The timer covers data written before that
 * was asked for, and a socket that is not being watched.
 */
void connection_await_ack(struct connection *conn, uint64_t position)
{
	if (!conn->stamping)
		set_option(conn, SOL_SOCKET, SO_TIMESTAMPING,
			   SOF_TIMESTAMPING_TX_ACK | SOF_TIMESTAMPING_OPT_TSONLY);
	conn->stamping = true;
	conn->awaiting = true;
	conn->awaited = position;
	conn->ack_poll_ms = ACK_POLL_MIN_MS;
	if (!conn->over)
		timer_start(&conn->poll, 0);
}

void connection_reset_on_exit(struct connection *conn, bool on)
{
	struct linger linger = { .l_onoff = on };

	if (conn->resets != on)
		setsockopt(conn->fd, SOL_SOCKET, SO_LINGER, &linger, sizeof(linger));
	conn->resets = on;
}

void connection_set_timeout(struct connection *conn, uint32_t ms)
{
	set_option(conn, IPPROTO_TCP, TCP_USER_TIMEOUT, ms);
}

void connection_join(struct connection *conn, struct connection_group *group)
{
	LIST_INSERT_HEAD(group, conn, group);
	conn->grouped = true;
}

bool connection_allowed(const struct connection *conn, const struct allow_list *allow)
{
	struct sockaddr_storage peer;
	socklen_t len = sizeof(peer);

	/* A socket that has no peer any more is about to end by itself. */
	if (getpeername(conn->fd, (struct sockaddr *)&peer, &len))
		return true;
	return allow_match(allow, (struct sockaddr *)&peer) &&
	       (!conn->layer->ops->admitted || conn->layer->ops->admitted(conn->layer));
}

void connection_group_enforce(struct connection_group *group, const struct allow_list *allow)
{
	struct connection *conn;

	LIST_FOREACH(conn, group, group) {
		if (connection_allowed(conn, allow))
			continue;
		note_error(conn, EACCES);
		update_events(conn);
	}
}

void connection_group_disband(struct connection_group *group)
{
	while (!LIST_EMPTY(group))
		leave_group(LIST_FIRST(group));
}
