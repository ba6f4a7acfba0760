// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "admin/control_ask.h"
#include "admin/control_commands.h"
#include "admin/control_journal.h"
#include "admin/control_log.h"
#include "admin/control_reload.h"
#include "admin/control_status.h"
#include "admin/control_test.h"
#include "lib/control.h"

static void dispatch(struct connection *conn, enum control_scope scope, json_t *request)
{
	static const struct {
		const char *name;
		void (*run)(struct connection *conn, const struct section *only,
			    const json_t *request);
	} commands[] = {
		{ "status", control_send_status }, { "log", control_send_log },
		{ "reload", control_reload }, { "test", control_send_test },
	};
	const char *command, *name = NULL;
	json_error_t error;
	json_int_t version;

	if (json_unpack_ex(request, &error, 0, "{sI,ss,s?s}", "version", &version,
			   "command", &command, "section", &name)) {
		control_refuse(conn, "bad request: %s", error.text);
		return;
	}
	if (version != CONTROL_VERSION) {
		control_refuse(conn, "this bscd speaks version %d", CONTROL_VERSION);
		return;
	}
	if (!strcmp(command, "ask")) {
		control_ask_line(conn, request, scope == CONTROL_ASK_ONLY);
		return;
	}
	if (scope == CONTROL_ASK_ONLY) {
		control_refuse(conn, "this socket takes only the command ask");
		return;
	}
	/* The journal also has the records of sections that have been removed. */
	if (!strcmp(command, "journal")) {
		control_read_journal(conn, request);
		return;
	}
	if (name && !section_find(name)) {
		control_refuse(conn, "there is no section called %s", name);
		return;
	}
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (!strcmp(command, commands[i].name)) {
			commands[i].run(conn, name ? section_find(name) : NULL, request);
			return;
		}
	}
	control_refuse(conn, "unknown command %s", command);
}

void control_answer(struct connection *conn, enum control_scope scope, const char *text,
		    size_t len)
{
	json_error_t error;
	json_t *request = json_loadb(text, len, 0, &error);

	if (request)
		dispatch(conn, scope, request);
	else
		control_refuse(conn, "bad request: %s", error.text);
	json_decref(request);
}
