// SPDX-License-Identifier: GPL-2.0
/* This file makes the control socket and reads requests. control_commands.c answers them. */
#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "admin/control_server.h"
#include "base/group.h"
#include "base/job.h"
#include "lib/alloc.h"
#include "lib/control.h"
#include "net/endpoint.h"

struct client {
	LIST_ENTRY(client) next;
	struct control_server *server;
	struct connection *conn;
	struct timer limit;
};

/*
 * This job looks a group up, which can wait for a directory server. @server is NULL once the
 * server has been freed.
 */
struct group_search {
	struct job job;
	struct control_server *server;
	char *name;
	gid_t gid;
};

struct control_server {
	struct section *section;
	const char *path, *group;
	enum control_scope scope;
	struct group_search *search;
	struct listener *listener;
	struct timer retry;
	struct fault fault, group_fault;
	LIST_HEAD(client_list, client) clients;
	unsigned int client_count;
};

static struct connection *client_free(struct client *client)
{
	struct connection *conn = client->conn;

	LIST_REMOVE(client, next);
	client->server->client_count--;
	timer_stop(&client->limit);
	free(client);
	return conn;
}

static void client_received(struct connection *conn, void *arg)
{
	struct evbuffer *input = connection_input(conn);
	struct client *client = arg;
	enum control_scope scope = client->server->scope;
	size_t len;
	char *request = evbuffer_readln(input, &len, EVBUFFER_EOL_LF);

	if (request && len < CONTROL_REQUEST_MAX)
		control_answer(client_free(client), scope, request, len);
	else if (request || evbuffer_get_length(input) >= CONTROL_REQUEST_MAX)
		control_refuse(client_free(client), "the request is too long");
	free(request);
}

static void client_closed(struct connection *conn, int err, void *client)
{
	connection_close(client_free(client));
}

static void client_too_slow(void *client)
{
	control_refuse(client_free(client), "no request came");
}

static void accepted(struct connection *conn, void *arg)
{
	static const struct connection_ops ops = {
		.received = client_received,
		.closed = client_closed,
	};
	struct control_server *server = arg;
	struct client *client;

	if (server->client_count == CONTROL_CLIENTS_MAX) {
		control_refuse(conn, "too many clients");
		return;
	}
	client = zalloc(sizeof(*client));
	client->server = server;
	client->conn = conn;
	LIST_INSERT_HEAD(&server->clients, client, next);
	server->client_count++;
	timer_init(&client->limit, client_too_slow, client);
	timer_start(&client->limit, CONTROL_REQUEST_MS);
	connection_start(conn, &ops, client);
}

/* Removes the socket that a killed daemon has left, but not one on which somebody listens. */
static void remove_stale(const struct sockaddr_un *address)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	struct stat st;

	if (fd < 0)
		return;
	if (!lstat(address->sun_path, &st) && S_ISSOCK(st.st_mode) &&
	    connect(fd, (const struct sockaddr *)address, sizeof(*address)) &&
	    errno == ECONNREFUSED)
		unlink(address->sun_path);
	close(fd);
}

/* The socket's mode is set between bind() and listen(), before anybody can connect. */
static int open_socket(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	char folder[sizeof(address.sun_path)];
	int fd, err;

	if (strlen(path) >= sizeof(address.sun_path))
		return -ENAMETOOLONG;
	memcpy(address.sun_path, path, strlen(path));
	memcpy(folder, address.sun_path, sizeof(folder));
	mkdir(dirname(folder), 0755);
	remove_stale(&address);

	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -errno;
	if (!bind(fd, (struct sockaddr *)&address, sizeof(address)) && !chmod(path, 0600) &&
	    !listen(fd, CONTROL_CLIENTS_MAX))
		return fd;
	err = errno;
	close(fd);
	return -err;
}

static void search_work(struct job *job)
{
	struct group_search *search = container_of(job, struct group_search, job);

	search->gid = group_id(search->name);
}

static void search_done(struct job *job)
{
	struct group_search *search = container_of(job, struct group_search, job);
	struct control_server *server = search->server;
	bool known = search->gid != GROUP_UNKNOWN;

	if (server) {
		server->search = NULL;
		if (known && !lchown(server->path, -1, search->gid) && !chmod(server->path, 0660)) {
			fault_clear(&server->group_fault);
		} else {
			fault_set(&server->group_fault, server->section,
				  "cannot give %s to the group %s: %s (retrying)", server->path,
				  search->name, known ? strerror(errno) : "there is no such group");
			timer_start(&server->retry, LISTEN_RETRY_MS);
		}
	}
	free(search->name);
	free(search);
}

static void set_up(void *arg)
{
	struct control_server *server = arg;

	if (!server->listener) {
		int fd = open_socket(server->path);

		if (fd < 0) {
			fault_set(&server->fault, server->section,
				  "cannot make the control socket %s: %s (retrying)", server->path,
				  strerror(-fd));
			timer_start(&server->retry, LISTEN_RETRY_MS);
			return;
		}
		fault_clear(&server->fault);
		server->listener = listener_adopt(server->section, fd, accepted, server);
	}
	if (!server->group[0])
		return;
	server->search = zalloc(sizeof(*server->search));
	server->search->server = server;
	server->search->name = must_strdup(server->group);
	server->search->job.work = search_work;
	server->search->job.done = search_done;
	job_start(&server->search->job);
}

struct control_server *control_server_new(struct section *section, const char *path,
					  const char *group, enum control_scope scope)
{
	struct control_server *server = zalloc(sizeof(*server));

	server->section = section;
	server->path = path;
	server->group = group;
	server->scope = scope;
	timer_init(&server->retry, set_up, server);
	set_up(server);
	return server;
}

void control_server_free(struct control_server *server)
{
	if (!server)
		return;
	while (server->client_count)
		connection_close(client_free(LIST_FIRST(&server->clients)));
	if (server->search)
		server->search->server = NULL;
	if (server->listener)
		unlink(server->path);
	listener_free(server->listener);
	timer_stop(&server->retry);
	fault_clear(&server->fault);
	fault_clear(&server->group_fault);
	free(server);
}
