// SPDX-License-Identifier: GPL-2.0
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "net/handshake.h"
#include "net/tls_port.h"
#include "section/section.h"

#define FILES_POLL_MS 10

/**
 * struct handshake - see handshake.h
 * @fd: the socket
 * @peer: its address
 * @host: the server that we have called, or NULL if we are the server
 * @use: name the port
 * @done: gets the outcome
 * @arg: its argument
 * @layer: NULL until the port has its credentials
 * @progress: what the layer said last
 * @ready: wakes us when the layer can go on
 * @begin: looks whether the port has its credentials
 * @limit: ends the handshake, or the wait for the server's verdict
 */
struct handshake {
	int fd;
	char peer[PEER_TEXT_MAX];
	const char *host;
	const struct tls_use *use;
	handshake_done_fn *done;
	void *arg;
	struct layer *layer;
	enum tls_progress progress;
	struct event ready;
	struct timer begin, limit;
};

static struct tls_port *port_of(const struct handshake *handshake)
{
	return tls_port_find(handshake->use->section, handshake->use->prefix);
}

/* A connection outlives its port only while it closes, when nobody asks this any more. */
static const char *allowed_names(const char *section, const char *prefix)
{
	const struct tls_port *port = tls_port_find(section, prefix);

	return port ? port->settings.allow : "";
}

static void set_reset_on_close(int fd, bool on)
{
	struct linger linger = { .l_onoff = on };

	setsockopt(fd, SOL_SOCKET, SO_LINGER, &linger, sizeof(linger));
}

static void handshake_free(struct handshake *handshake)
{
	event_del(&handshake->ready);
	timer_stop(&handshake->begin);
	timer_stop(&handshake->limit);
	free(handshake);
}

void handshake_cancel(struct handshake *handshake)
{
	int fd;

	if (!handshake)
		return;
	fd = handshake->fd;
	if (handshake->layer)
		handshake->layer->ops->free(handshake->layer);
	handshake_free(handshake);
	close(fd);
}

/* A caller that only comes and goes must not hide a refusal on which somebody has to act. */
static bool is_worth_showing(const struct tls_port *port, const struct tls_failure *failure)
{
	return !tls_is_vague(failure) || !port->last_failure.text[0] ||
	       tls_is_vague(&port->last_failure);
}

void handshake_fail(struct handshake *handshake, const struct tls_failure *failure)
{
	struct tls_port *port = port_of(handshake);
	handshake_done_fn *done = handshake->done;
	struct tls_failure copy = *failure;
	void *arg = handshake->arg;

	port->failures[copy.reason]++;
	if (is_worth_showing(port, &copy)) {
		tls_fail(&port->last_failure, copy.reason, "%s: %.330s", handshake->peer,
			 copy.text);
		port->failed_at = loop_now();
	}
	handshake_cancel(handshake);
	done(NULL, &copy, arg);
}

/* A peer is logged when it differs from the last, so that a regular caller fills no log. */
static void note_success(const struct handshake *handshake)
{
	const struct tls_certificate *peer = tls_layer_peer(handshake->layer);
	struct tls_port *port = port_of(handshake);

	if (!peer)
		return;
	log_message(section_log(section_find(port->settings.section)),
		    strcmp(peer->subject, port->peer.subject) ? LEVEL_INFO : LEVEL_DEBUG,
		    "%s is \"%s\", over %s", handshake->peer, peer->subject,
		    tls_layer_version(handshake->layer));
	port->peer = *peer;
}

static void succeed(struct handshake *handshake)
{
	handshake_done_fn *done = handshake->done;
	void *arg = handshake->arg;
	struct connection *conn;

	note_success(handshake);
	set_reset_on_close(handshake->fd, false);
	conn = connection_new_layered(handshake->fd, handshake->peer, handshake->layer);
	handshake_free(handshake);
	done(conn, NULL, arg);
}

static void step(evutil_socket_t fd, short what, void *arg)
{
	struct handshake *handshake = arg;
	enum tls_progress progress = tls_layer_handshake(handshake->layer);

	if (progress == TLS_DONE) {
		succeed(handshake);
		return;
	}
	if (progress == TLS_FAILED) {
		handshake_fail(handshake, tls_layer_failure(handshake->layer));
		return;
	}
	if (progress == TLS_UNCONFIRMED && handshake->progress != TLS_UNCONFIRMED)
		timer_start(&handshake->limit, HANDSHAKE_VERDICT_MS);
	handshake->progress = progress;
	event_assign(&handshake->ready, loop, fd, progress == TLS_WRITING ? EV_WRITE : EV_READ,
		     step, handshake);
	event_add(&handshake->ready, NULL);
}

static void begin(void *arg)
{
	struct handshake *handshake = arg;
	const struct tls_port *port = port_of(handshake);
	const char *server = handshake->host && port->settings.name[0] ? port->settings.name :
									 handshake->host;
	struct tls_failure failure;

	if (port->credentials) {
		handshake->layer = tls_layer_new(socket_layer_new(handshake->fd), port->credentials,
						 &port->settings, server, allowed_names);
		step(handshake->fd, 0, handshake);
	} else if (port->fault.key) {
		tls_fail(&failure, TLS_NO_FILES, "our %s%s cannot be used", port->settings.prefix,
			 port->fault.key);
		handshake_fail(handshake, &failure);
	} else {
		timer_start(&handshake->begin, FILES_POLL_MS);
	}
}

static void limit_reached(void *arg)
{
	struct handshake *handshake = arg;
	struct tls_failure failure;

	if (handshake->progress == TLS_UNCONFIRMED) {
		succeed(handshake);
		return;
	}
	if (handshake_has_begun(handshake))
		tls_fail(&failure, TLS_TIMEOUT, "it did not finish the TLS handshake within %s",
			 DURATION(HANDSHAKE_MS));
	else
		tls_fail(&failure, TLS_TIMEOUT, "it sent nothing for %s; does it speak TLS?",
			 DURATION(HANDSHAKE_MS));
	handshake_fail(handshake, &failure);
}

bool handshake_has_begun(const struct handshake *handshake)
{
	return handshake->progress != TLS_SILENT;
}

/* A peer that is turned away gets a reset, since a FIN would suggest that we took its data. */
struct handshake *handshake_start(int fd, const char *peer, const char *host,
				  const struct tls_use *use, handshake_done_fn *done,
				  void *arg)
{
	struct handshake *handshake = zalloc(sizeof(*handshake));
	int on = 1;

	handshake->fd = fd;
	snprintf(handshake->peer, sizeof(handshake->peer), "%s", peer);
	handshake->host = host;
	handshake->use = use;
	handshake->done = done;
	handshake->arg = arg;
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	set_reset_on_close(fd, true);
	event_assign(&handshake->ready, loop, fd, EV_READ, step, handshake);
	timer_init(&handshake->begin, begin, handshake);
	timer_init(&handshake->limit, limit_reached, handshake);
	timer_start(&handshake->begin, 0);
	timer_start(&handshake->limit, HANDSHAKE_MS);
	return handshake;
}
