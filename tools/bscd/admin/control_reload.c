// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "admin/control_reload.h"
#include "admin/reload.h"
#include "lib/alloc.h"
#include "lib/escape.h"
#include "net/tls_port.h"

#define CERTIFICATES_POLL_MS 10

/* This is the answer to a reload, while it waits for the certificates to be read. */
struct pending_reload {
	struct connection *conn;
	json_t *reply;
	struct timer poll;
	uint64_t limit;
};

static void add_certificate_troubles(json_t *reply)
{
	char text[TLS_WHY_MAX], safe[4 * TLS_WHY_MAX];
	const struct tls_port *port;
	json_t *list = json_array();

	TAILQ_FOREACH(port, &tls_ports, next) {
		if (tls_port_busy(port) && !port->fault.key)
			snprintf(text, sizeof(text), "the port's files have not been read yet");
		else if (!tls_port_trouble(port, text))
			continue;
		escape(safe, sizeof(safe), text, strlen(text));
		json_array_append_new(list, json_pack("{ss,ss}", "section", port->settings.section,
						      "text", safe));
	}
	if (json_array_size(list))
		json_object_set(reply, "certificate_troubles", list);
	json_decref(list);
}

static void finish_reload(void *arg)
{
	struct pending_reload *pending = arg;

	if (tls_ports_busy() && loop_now() < pending->limit) {
		timer_start(&pending->poll, CERTIFICATES_POLL_MS);
		return;
	}
	add_certificate_troubles(pending->reply);
	control_resume();
	control_finish(pending->conn, pending->reply);
	free(pending);
}

static void reloaded(const struct reload_outcome *outcome, void *arg)
{
	struct pending_reload *pending = arg;
	json_t *mistakes = json_array();

	for (unsigned int i = 0; i < outcome->count; i++)
		json_array_append_new(mistakes, json_pack("{ss}", "text", outcome->mistakes[i]));
	pending->reply = json_pack("{sb,so}", "reloaded", outcome->reloaded, "mistakes", mistakes);
	pending->limit = loop_now() + TLS_READ_MS + 2 * CERTIFICATES_POLL_MS;
	finish_reload(pending);
}

void control_reload(struct connection *conn, const struct section *only, const json_t *request)
{
	struct pending_reload *pending;

	if (only) {
		control_refuse(conn, "reload takes no section: it reads the whole file");
		return;
	}
	if (!control_defer(conn))
		return;
	pending = zalloc(sizeof(*pending));
	pending->conn = conn;
	timer_init(&pending->poll, finish_reload, pending);
	reload_start(reloaded, pending);
}
