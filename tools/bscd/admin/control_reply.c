// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "admin/control_reply.h"
#include "base/log.h"
#include "lib/alloc.h"
#include "lib/control.h"
#include "lib/escape.h"

char *control_text(json_t *object)
{
	char *text;

	json_object_set_new(object, "version", json_integer(CONTROL_VERSION));
	text = must(json_dumps(must(object), JSON_COMPACT | JSON_ENSURE_ASCII));
	json_decref(object);
	return text;
}

void control_put(struct connection *conn, json_t *object)
{
	char *text = control_text(object);

	connection_printf(conn, "%s\n", text);
	free(text);
}

void control_finish(struct connection *conn, json_t *object)
{
	control_put(conn, object);
	connection_close(conn);
}

void control_refuse(struct connection *conn, const char *format, ...)
{
	char text[LOG_TEXT_MAX], safe[LOG_TEXT_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	escape(safe, sizeof(safe), text, strlen(text));
	control_finish(conn, json_pack("{ss}", "error", safe));
}
