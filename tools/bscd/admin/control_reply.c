// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "admin/control_reply.h"
#include "base/job.h"
#include "base/log.h"
#include "lib/alloc.h"
#include "lib/control.h"
#include "lib/escape.h"

static unsigned int deferred;

char *control_text(json_t *object)
{
	char *text;

	json_object_set_new(object, "version", json_integer(CONTROL_VERSION));
	text = must(json_dumps(must(object), JSON_COMPACT | JSON_ENSURE_ASCII));
	json_decref(object);
	return text;
}

static void free_text(const void *text, size_t len, void *unused)
{
	free((void *)text);
}

/* The text may be long, so it is not copied. Its newline takes the place of the final NUL. */
void control_put_text(struct connection *conn, char *text)
{
	struct evbuffer *line = must(evbuffer_new());
	size_t len = strlen(text);

	text[len] = '\n';
	must(evbuffer_add_reference(line, text, len + 1, free_text, NULL) ? NULL : line);
	connection_write_buffer(conn, line);
	evbuffer_free(line);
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

bool control_defer(struct connection *conn)
{
	if (deferred == CONTROL_DEFERRED_MAX) {
		control_refuse(conn, "too many clients wait for an answer");
		return false;
	}
	deferred++;
	loop_hold();
	connection_start(conn, NULL, NULL);
	return true;
}

void control_resume(void)
{
	deferred--;
	loop_release();
}

void control_write_answer(struct job *job, size_t items)
{
	if (items > CONTROL_ITEMS_AT_ONCE) {
		job->queue = "control answers";
		job_start(job);
		return;
	}
	job->work(job);
	job->done(job);
}
