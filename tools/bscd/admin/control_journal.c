// SPDX-License-Identifier: GPL-2.0
#include "admin/control_journal.h"
#include "base/job.h"
#include "journal/journal.h"
#include "journal/reader.h"
#include "lib/alloc.h"

/* The job leaves either @answer or @failure. */
struct reading {
	struct job job;
	struct connection *conn;
	char *folder, *answer;
	json_t *query;
	struct journal_failure failure;
};

static unsigned int readings;

static void read_page(struct job *job)
{
	struct reading *reading = container_of(job, struct reading, job);
	json_t *page = journal_read(reading->folder, reading->query, &reading->failure);

	if (page)
		reading->answer = control_text(page);
}

static void send_page(struct job *job)
{
	struct reading *reading = container_of(job, struct reading, job);

	if (reading->answer) {
		control_put_text(reading->conn, reading->answer);
		connection_close(reading->conn);
	} else if (reading->failure.missing) {
		control_finish(reading->conn, json_pack("{sb}", "missing", true));
	} else {
		control_refuse(reading->conn, "%s", reading->failure.text);
	}
	if (reading->failure.damaged)
		journal_report_damage();
	readings--;
	json_decref(reading->query);
	free(reading->folder);
	free(reading);
}

void control_read_journal(struct connection *conn, const json_t *request)
{
	struct reading *reading;

	if (readings == CONTROL_READINGS_MAX) {
		control_refuse(conn, "too many clients wait for the journal");
		return;
	}
	readings++;
	reading = zalloc(sizeof(*reading));
	reading->job = (struct job){ .work = read_page, .done = send_page, .queue = "journal" };
	reading->conn = conn;
	reading->folder = must_strdup(journal_folder());
	reading->query = must(json_deep_copy(request));
	connection_start(conn, NULL, NULL);
	job_start(&reading->job);
}
