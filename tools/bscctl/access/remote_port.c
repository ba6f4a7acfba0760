// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "access/remote_port.h"
#include "lib/alloc.h"
#include "lib/host_port.h"
#include "lib/remote_client.h"
#include "ui/command.h"
#include "ui/wait.h"

/* This limits connecting to each of a name's addresses, and each write. */
#define SOCKET_TIMEOUT_S	10
#define COPY_MAX		4096
#define STEP_MS			5
/* The pty's reader gets at least SETTLE_MS to finish, and at most UNREAD_MS. */
#define SETTLE_MS		100
#define UNREAD_MS		5000
#define HANG_UP_MS		1000

/**
 * struct remote_port - see remote_port.h
 * @scheme: how the server is spoken to
 * @sock: the connection. Its writes block.
 * @slave: the pty's slave
 * @wake: an eventfd that makes the thread look at the fields below again
 * @thread: copies the bytes
 * @lock: protects the fields below
 * @client: speaks the scheme
 * @master: the pty's master; -1 once it has been hung up
 * @setting: remote_port_set() is at work, or has failed, so REMOTE_UNSET is no loss
 * @passing: the client was ready when the present read began, so its data is wanted
 * @lost: the connection has failed, and the thread copies no more
 * @closing: the thread is to end
 * @send_error: the errno of a failed write, or 0
 * @for_pty: data from the server that the pty has not taken. The socket waits until this is empty.
 * @waiting: its length
 */
struct remote_port {
	enum remote_scheme scheme;
	int sock, slave, wake;
	pthread_t thread;
	pthread_mutex_t lock;
	struct remote_client *client;
	int master;
	bool setting, passing, lost, closing;
	int send_error;
	uint8_t for_pty[COPY_MAX];
	size_t waiting;
};

static int connect_to(const struct addrinfo *ai)
{
	static const struct timeval limit = { .tv_sec = SOCKET_TIMEOUT_S };
	int sock = socket(ai->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0), on = 1, err;

	if (sock < 0)
		return -errno;
	setsockopt(sock, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit));
	setsockopt(sock, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof(on));
	setsockopt(sock, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	if (!connect(sock, ai->ai_addr, ai->ai_addrlen))
		return sock;
	err = errno == EINPROGRESS ? ETIMEDOUT : errno;
	close(sock);
	return -err;
}

static int dial(const struct address *address)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV };
	char service[sizeof("65535")];
	struct addrinfo *list;
	int sock = -EINTR, err;

	snprintf(service, sizeof(service), "%u", address->port);
	err = getaddrinfo(address->host, service, &hints, &list);
	if (err)
		fail(EXIT_UNAVAILABLE, "cannot connect to %s: %s", ADDRESS(address),
		     gai_strerror(err));
	for (const struct addrinfo *ai = list; ai && sock < 0 && !interrupted(); ai = ai->ai_next)
		sock = connect_to(ai);
	freeaddrinfo(list);
	if (sock < 0)
		fail(EXIT_UNAVAILABLE, "cannot connect to %s: %s", ADDRESS(address),
		     strerror(-sock));
	return sock;
}

static void client_send(const uint8_t *wire, const bool *ends, size_t len, void *arg)
{
	struct remote_port *port = arg;

	while (len && !port->send_error) {
		ssize_t sent = send(port->sock, wire, len, MSG_NOSIGNAL);

		if (sent < 0 && errno != EINTR)
			port->send_error = errno == EAGAIN ? ETIMEDOUT : errno;
		if (sent > 0) {
			wire += sent;
			len -= sent;
		}
	}
}

/* The data of one read is never longer than that read, so it fits. */
static void client_received(const uint8_t *data, size_t len, void *arg)
{
	struct remote_port *port = arg;

	if (!port->passing)
		return;
	memcpy(port->for_pty + port->waiting, data, len);
	port->waiting += len;
}

static void end_client(struct remote_port *port, int err)
{
	remote_client_ended(port->client, err ? strerror(err) : NULL, now_ms());
}

static void copy_to_pty(struct remote_port *port)
{
	ssize_t len;

	if (!port->waiting) {
		uint8_t wire[COPY_MAX];

		port->passing = remote_client_state(port->client) == REMOTE_READY;
		len = recv(port->sock, wire, sizeof(wire), MSG_DONTWAIT);
		if (len > 0)
			remote_client_input(port->client, wire, len, now_ms());
		else if (!len || errno != EAGAIN || port->send_error)
			end_client(port, port->send_error ?: len ? errno : 0);
	}
	len = port->waiting ? write(port->master, port->for_pty, port->waiting) : 0;
	if (len > 0) {
		port->waiting -= len;
		memmove(port->for_pty, port->for_pty + len, port->waiting);
	}
}

/* Returns whether there was anything to copy. */
static bool copy_from_pty(struct remote_port *port)
{
	uint8_t data[COPY_MAX];
	ssize_t len;

	if (!remote_client_may_write(port->client))
		return false;
	len = read(port->master, data, sizeof(data));
	if (len > 0)
		remote_client_write(port->client, data, len);
	return len > 0;
}

static bool has_failed(const struct remote_port *port)
{
	enum remote_state state = remote_client_state(port->client);

	return state == REMOTE_FAILED || (state == REMOTE_UNSET && !port->setting);
}

/* Releases the lock until there may be something to do. */
static void await_work(struct remote_port *port)
{
	uint64_t deadline = remote_client_deadline(port->client), now = now_ms();
	int timeout = deadline == REMOTE_NO_DEADLINE ? -1 : deadline > now ? deadline - now : 0;
	struct pollfd watched[] = {
		{ port->waiting ? -1 : port->sock, POLLIN },
		{ port->master, (port->waiting ? POLLOUT : 0) |
				(remote_client_may_write(port->client) ? POLLIN : 0) },
		{ port->wake, POLLIN },
	};
	eventfd_t count;

	if (port->send_error && !port->waiting)
		return;
	pthread_mutex_unlock(&port->lock);
	poll(watched, ARRAY_SIZE(watched), timeout);
	eventfd_read(port->wake, &count);
	pthread_mutex_lock(&port->lock);
}

static bool has_unread_data(const struct remote_port *port)
{
	struct pollfd slave = { port->slave, POLLIN };

	return poll(&slave, 1, 0) > 0 && (slave.revents & POLLIN);
}

/* Hanging the pty up discards its unread data, so this first waits for the reader. */
static void hang_up_pty(struct remote_port *port)
{
	uint64_t deadline = now_ms() + UNREAD_MS;

	do {
		pthread_mutex_unlock(&port->lock);
		poll(NULL, 0, SETTLE_MS);
		pthread_mutex_lock(&port->lock);
	} while (!port->closing && has_unread_data(port) && now_ms() < deadline);
	close(port->master);
	port->master = -1;
}

static void *copy_bytes(void *arg)
{
	struct remote_port *port = arg;

	pthread_mutex_lock(&port->lock);
	while (!port->closing && !has_failed(port)) {
		await_work(port);
		copy_to_pty(port);
		copy_from_pty(port);
		remote_client_tick(port->client, now_ms());
	}
	port->lost = !port->closing;
	if (port->lost)
		hang_up_pty(port);
	pthread_mutex_unlock(&port->lock);
	return NULL;
}

static void unlock_and_wake(struct remote_port *port)
{
	pthread_mutex_unlock(&port->lock);
	eventfd_write(port->wake, 1);
}

/* The thread takes no signals, since they must interrupt the command's own waits. */
static void start_thread(struct remote_port *port)
{
	sigset_t all, before;
	int err;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	err = pthread_create(&port->thread, NULL, copy_bytes, port);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (err)
		fail(EXIT_FAILED, "cannot start a thread: %s", strerror(err));
}

/* Waits, with the lock held, while the client is in @state. Returns NULL if it is then ready. */
static const char *await_end_of(struct remote_port *port, enum remote_state state)
{
	while (remote_client_state(port->client) == state) {
		if (interrupted())
			return "interrupted";
		unlock_and_wake(port);
		wait_for(-1, 0, now_ms() + STEP_MS);
		pthread_mutex_lock(&port->lock);
	}
	return remote_client_state(port->client) == REMOTE_READY ? NULL :
								   remote_client_why(port->client);
}

/* The pty is made raw before it gets any data, or it would echo that to the server. */
static void make_pty(struct remote_port *port, const char *name)
{
	char why[128];

	port->slave = tty_open_pty(&port->master);
	if (port->slave < 0)
		fail(EXIT_UNAVAILABLE, "cannot make a pty for %s: %s", name,
		     strerror(-port->slave));
	if (tty_setup(port->slave, 9600, TTY_FORMAT_8N1, why, sizeof(why)))
		fail(EXIT_UNAVAILABLE, "%s: %s", name, why);
}

struct remote_port *remote_port_open(const char *name, bool listens, int *fd)
{
	static const struct remote_ops ops = { client_send, client_received };
	struct remote_options options = { .listens = listens };
	struct address address = { 0 };
	struct remote_port *port;
	const char *why, *better;

	if (!address_parse(remote_name_split(name, &options.scheme), &address, false))
		fail(EXIT_USAGE, "%s: expected " REMOTE_NAME_FORMS, name);
	port = zalloc(sizeof(*port));
	port->scheme = options.scheme;
	port->wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (port->wake < 0)
		fail(EXIT_FAILED, "cannot make an eventfd: %m");
	make_pty(port, name);
	port->sock = dial(&address);
	port->client = remote_client_new(&options, &ops, port, now_ms());
	pthread_mutex_init(&port->lock, NULL);
	start_thread(port);

	pthread_mutex_lock(&port->lock);
	why = await_end_of(port, REMOTE_GREETING);
	better = remote_client_better_scheme(port->client);
	if (why)
		fail(EXIT_UNAVAILABLE, "%s: %s", name, why);
	if (better)
		fail(EXIT_UNAVAILABLE, "%s: the server speaks Telnet; use %s:%s", name, better,
		     ADDRESS(&address));
	pthread_mutex_unlock(&port->lock);
	*fd = port->slave;
	return port;
}

/* Waits for the server to hang up too. It then has our last bytes, and its port is free again. */
static void hang_up(int sock)
{
	uint64_t deadline = now_ms() + HANG_UP_MS;
	char unwanted[COPY_MAX];

	shutdown(sock, SHUT_WR);
	while (now_ms() < deadline && wait_for(sock, POLLIN, deadline) &&
	       recv(sock, unwanted, sizeof(unwanted), MSG_DONTWAIT) > 0)
		;
	close(sock);
}

void remote_port_close(struct remote_port *port)
{
	pthread_mutex_lock(&port->lock);
	port->closing = true;
	unlock_and_wake(port);
	pthread_join(port->thread, NULL);
	while (copy_from_pty(port))
		;
	hang_up(port->sock);
	if (port->master >= 0)
		close(port->master);
	close(port->wake);
	remote_client_free(port->client);
	pthread_mutex_destroy(&port->lock);
	free(port);
}

bool remote_port_is_settable(const struct remote_port *port)
{
	return port->scheme == REMOTE_RFC2217;
}

bool remote_port_set(struct remote_port *port, uint32_t baud, struct tty_format format, char *why,
		     size_t why_size)
{
	const char *refusal;
	bool done;

	pthread_mutex_lock(&port->lock);
	while (copy_from_pty(port))
		;
	port->waiting = 0;
	if (!port->lost && !has_failed(port))
		remote_client_set_format(port->client, baud, format, now_ms());
	port->setting = true;
	refusal = await_end_of(port, REMOTE_SETTING);
	if (refusal)
		snprintf(why, why_size, "%s", refusal);
	port->setting = refusal;
	/* The lock keeps the pty from being hung up while it is set. */
	done = !refusal && !tty_setup(port->slave, baud, remote_pty_format(format), why, why_size);
	unlock_and_wake(port);
	return done;
}

int remote_port_get_modem(struct remote_port *port)
{
	int bits;

	pthread_mutex_lock(&port->lock);
	bits = remote_client_get_modem(port->client);
	pthread_mutex_unlock(&port->lock);
	return bits;
}

void remote_port_set_modem(struct remote_port *port, int bits, bool high)
{
	pthread_mutex_lock(&port->lock);
	remote_client_set_modem(port->client, bits, high);
	unlock_and_wake(port);
}

/* The client of a lost port gets no more input, so the text stays as it is. */
const char *remote_port_loss(struct remote_port *port)
{
	const char *why;

	pthread_mutex_lock(&port->lock);
	why = port->lost ? remote_client_why(port->client) : NULL;
	pthread_mutex_unlock(&port->lock);
	return why;
}
