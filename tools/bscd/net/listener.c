// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "net/endpoint.h"
#include "net/lobby.h"
#include "net/lookup.h"
#include "section/section.h"

#define ACCEPT_PAUSE_MS 250

/* While sockets are open, @retry ends a pause in accepting. Otherwise it tries to listen again. */
struct listener {
	struct section *section;
	const struct address *address;
	const struct allow_list *allow;
	listener_accepted_fn *accepted;
	void *arg;
	struct lobby *lobby;
	struct event *sockets[LISTEN_SOCKETS_MAX];
	unsigned int count;
	struct lookup *lookup;
	struct timer retry;
	struct fault fault;
	struct connection_group connections;
	struct settings_watcher watcher;
};

static void watch_sockets(struct listener *listener, bool on)
{
	for (unsigned int i = 0; i < listener->count; i++)
		loop_watch(listener->sockets[i], on);
}

static void close_sockets(struct listener *listener)
{
	while (listener->count) {
		struct event *event = listener->sockets[--listener->count];
		int fd = event_get_fd(event);

		event_free(event);
		close(fd);
	}
}

static void refuse(struct listener *listener, struct connection *conn)
{
	const char *peer = connection_peer(conn);

	log_warning(listener->section, "refused %s: not listed in allow", peer);
	absence_note(listener->section, "%s was refused: it is not listed in allow", peer);
	connection_reset(conn);
}

static void admit(struct listener *listener, struct connection *conn)
{
	connection_join(conn, &listener->connections);
	listener->accepted(conn, listener->arg);
}

/* A reload may have changed the lists while the caller was in the lobby. */
static void leave_lobby(struct connection *conn, void *arg)
{
	struct listener *listener = arg;

	if (connection_allowed(conn, listener->allow))
		admit(listener, conn);
	else
		refuse(listener, conn);
}

static void accept_one(evutil_socket_t socket, short what, void *arg)
{
	struct listener *listener = arg;
	struct sockaddr_storage storage = { 0 };
	struct sockaddr *peer = (struct sockaddr *)&storage;
	socklen_t len = sizeof(storage);
	char text[PEER_TEXT_MAX] = "local";
	int fd = accept4(socket, peer, &len, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd < 0) {
		if (errno != EMFILE && errno != ENFILE && errno != ENOBUFS && errno != ENOMEM)
			return;
		/* The socket stays readable: pause, or the loop would spin. */
		fault_set(&listener->fault, listener->section,
			  "cannot accept connections: %s (retrying)", strerror(errno));
		watch_sockets(listener, false);
		timer_start(&listener->retry, ACCEPT_PAUSE_MS);
		return;
	}
	fault_clear(&listener->fault);
	if (peer->sa_family != AF_UNIX)
		peer_text(peer, text);

	if (listener->allow && !allow_match(listener->allow, peer))
		refuse(listener, connection_new(fd, text));
	else if (listener->lobby)
		lobby_add(listener->lobby, fd, text);
	else
		admit(listener, connection_new(fd, text));
}

static void add_socket(struct listener *listener, int fd)
{
	struct event *event = event_new(loop, fd, EV_READ | EV_PERSIST, accept_one, listener);

	listener->sockets[listener->count++] = must(event);
	loop_watch(event, true);
}

/* [::] alone takes IPv4 too, whatever the machine's default. */
static int open_socket(const struct addrinfo *ai, int v6only)
{
	int fd = socket(ai->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), on = 1, err;

	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	if (ai->ai_family == AF_INET6)
		setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &v6only, sizeof(v6only));
	if (!bind(fd, ai->ai_addr, ai->ai_addrlen) && !listen(fd, SOMAXCONN))
		return fd;
	err = errno;
	close(fd);
	return -err;
}

static bool listed_before(const struct addrinfo *list, const struct addrinfo *ai)
{
	for (; list != ai; list = list->ai_next)
		if (list->ai_addrlen == ai->ai_addrlen &&
		    !memcmp(list->ai_addr, ai->ai_addr, ai->ai_addrlen))
			return true;
	return false;
}

/* Listens on each address of a name, but skips those that this machine does not have. */
static int open_sockets(struct listener *listener, const struct addrinfo *list)
{
	int err = 0;

	for (const struct addrinfo *ai = list; ai && listener->count < LISTEN_SOCKETS_MAX;
	     ai = ai->ai_next) {
		int fd;

		if (listed_before(list, ai))
			continue;
		fd = open_socket(ai, !!list->ai_next);
		if (fd >= 0) {
			add_socket(listener, fd);
			continue;
		}
		err = -fd;
		if (err != EAFNOSUPPORT && err != EADDRNOTAVAIL) {
			close_sockets(listener);
			break;
		}
	}
	return listener->count ? 0 : err;
}

/* getaddrinfo() would sort these two, and waits for RTNL to learn how. */
static int open_wildcards(struct listener *listener)
{
	struct sockaddr_in6 in6 = { AF_INET6, htons(listener->address->port) };
	struct sockaddr_in in = { AF_INET, in6.sin6_port };
	struct addrinfo list[] = {
		{ .ai_family = AF_INET, .ai_addr = (void *)&in, .ai_addrlen = sizeof(in),
		  .ai_next = &list[1] },
		{ .ai_family = AF_INET6, .ai_addr = (void *)&in6, .ai_addrlen = sizeof(in6) },
	};

	return open_sockets(listener, list);
}

static void report(struct listener *listener, const char *why)
{
	if (listener->count) {
		fault_clear(&listener->fault);
		log_info(listener->section, "listening on %s%s", ADDRESS(listener->address),
			 listener->lobby ? " with TLS" : "");
		return;
	}
	fault_set(&listener->fault, listener->section, "cannot listen on %s: %s (retrying)",
		  ADDRESS(listener->address), why);
	timer_start(&listener->retry, LISTEN_RETRY_MS);
}

static void found(struct addrinfo *list, const char *why, void *arg)
{
	struct listener *listener = arg;

	listener->lookup = NULL;
	if (list) {
		why = strerror(open_sockets(listener, list));
		freeaddrinfo(list);
	}
	report(listener, why);
}

static void try_listening(void *arg)
{
	struct listener *listener = arg;
	struct addrinfo *list;

	if (listener->count) {
		watch_sockets(listener, true);
		return;
	}
	if (!listener->address->host[0]) {
		report(listener, strerror(open_wildcards(listener)));
		return;
	}
	list = lookup_numeric(listener->address);
	if (list)
		found(list, NULL, listener);
	else
		listener->lookup = lookup_start(listener->address, found, listener);
}

static void enforce_allow(void *arg)
{
	struct listener *listener = arg;

	connection_group_enforce(&listener->connections, listener->allow);
}

static struct listener *create(struct section *section, listener_accepted_fn *accepted, void *arg)
{
	struct listener *listener = zalloc(sizeof(*listener));

	listener->section = section;
	listener->accepted = accepted;
	listener->arg = arg;
	timer_init(&listener->retry, try_listening, listener);
	return listener;
}

struct listener *listener_new(struct section *section, const struct endpoint_settings *settings,
			      listener_accepted_fn *accepted, void *arg)
{
	struct listener *listener = create(section, accepted, arg);

	listener->address = &settings->listen;
	listener->allow = &settings->allow;
	if (tls_is_on(&settings->tls))
		listener->lobby = lobby_new(section, &settings->tls, leave_lobby, listener);
	section_watch(section, &listener->watcher, enforce_allow, listener);
	try_listening(listener);
	return listener;
}

struct listener *listener_adopt(struct section *section, int fd, listener_accepted_fn *accepted,
				void *arg)
{
	struct listener *listener = create(section, accepted, arg);

	add_socket(listener, fd);
	return listener;
}

void listener_free(struct listener *listener)
{
	if (!listener)
		return;
	if (listener->allow)
		section_unwatch(&listener->watcher);
	lobby_free(listener->lobby);
	connection_group_disband(&listener->connections);
	close_sockets(listener);
	lookup_cancel(listener->lookup);
	timer_stop(&listener->retry);
	fault_clear(&listener->fault);
	free(listener);
}
