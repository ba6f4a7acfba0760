// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "admin/control_status.h"
#include "admin/modem_survey.h"
#include "admin/status.h"
#include "base/job.h"
#include "lib/alloc.h"
#include "line/line.h"
#include "section/census.h"

/*
 * A census fills @sections, @modems adds the modem lines if the client @wants_modems, and @job
 * turns it all into @text.
 */
struct pending_status {
	struct connection *conn;
	struct census census;
	json_t *sections;
	bool wants_modems;
	struct modem_survey *modems;
	struct job job;
	char *text;
};

static void write_text(struct job *job)
{
	struct pending_status *pending = container_of(job, struct pending_status, job);

	pending->text = control_text(json_pack("{ss,si,so}", "release", BSC_VERSION, "pid",
					       getpid(), "sections", pending->sections));
}

static void send_text(struct job *job)
{
	struct pending_status *pending = container_of(job, struct pending_status, job);

	control_resume();
	control_put_text(pending->conn, pending->text);
	connection_close(pending->conn);
	free(pending);
}

static void surveyed(void *arg)
{
	struct pending_status *pending = arg;

	pending->job = (struct job){ .work = write_text, .done = send_text };
	control_write_answer(&pending->job, json_array_size(pending->sections));
}

static void add_section(struct census *census, const struct section *section)
{
	struct pending_status *pending = container_of(census, struct pending_status, census);
	json_t *status = status_section(section), *lines = json_object_get(status, "lines");
	const struct line *line;
	size_t index = 0;

	json_array_append_new(pending->sections, status);
	if (!pending->wants_modems)
		return;
	LIST_FOREACH(line, &section->lines, next)
		modem_survey_add(pending->modems, line->port, json_array_get(lines, index++));
}

static void added_all(struct census *census)
{
	struct pending_status *pending = container_of(census, struct pending_status, census);

	modem_survey_start(pending->modems, surveyed, pending);
}

void control_send_status(struct connection *conn, const struct section *only,
			 const json_t *request)
{
	struct pending_status *pending;

	if (!control_defer(conn))
		return;
	pending = zalloc(sizeof(*pending));
	pending->conn = conn;
	pending->census = (struct census){ .visit = add_section, .done = added_all };
	pending->sections = must(json_array());
	pending->wants_modems = json_is_true(json_object_get(request, "modem"));
	pending->modems = modem_survey_new();
	census_start(&pending->census, only);
}
