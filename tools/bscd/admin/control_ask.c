// SPDX-License-Identifier: GPL-2.0
#include <pwd.h>

#include "admin/control_ask.h"
#include "base/buffer.h"
#include "base/job.h"
#include "lib/hex.h"
#include "line/line.h"
#include "section/question.h"
#include "section/service.h"

#define TIMEOUT_MAX_MS	(24 * 3600 * 1000)
#define BODY_MAX	(BSC_SECS1_MAX_MESSAGE - BSC_SECS1_HEADER_LEN)

/**
 * struct asker - one client. Its user's name is looked up, its body is read, and it is asked.
 * @question: what it asks
 * @conn: its connection
 * @credentials: who it is
 * @lookup: fills in the question's author
 * @name: of the section
 * @section: is set once the section has the question. It answers before it stops.
 * @limit: runs while the body is arriving
 */
struct asker {
	struct question question;
	struct connection *conn;
	struct ucred credentials;
	struct job lookup;
	char name[CONFIG_NAME_MAX];
	struct section *section;
	struct timer limit;
};

static unsigned int askers;

static struct connection *asker_free(struct asker *asker)
{
	struct connection *conn = asker->conn;

	askers--;
	timer_stop(&asker->limit);
	free(asker);
	return conn;
}

static void answered(struct question *question, const char *why, const void *reply, size_t len)
{
	struct connection *conn = asker_free(container_of(question, struct asker, question));

	if (why)
		control_refuse(conn, "%s", why);
	else
		control_finish(conn, json_pack("{so}", "reply", reply ? hex_string(reply, len) :
									json_null()));
}

static void received(struct connection *conn, void *arg)
{
	struct evbuffer *input = connection_input(conn);
	struct asker *asker = arg;
	struct question *question = &asker->question;
	const char *why = "the section has just been removed";
	struct section *section;

	if (asker->section) {
		buffer_clear(input);
		return;
	}
	if (evbuffer_get_length(input) < question->len)
		return;

	timer_stop(&asker->limit);
	question->body = question->len ? must(evbuffer_pullup(input, question->len)) : NULL;
	section = section_find(asker->name);
	if (section && !section->instance)
		why = SECTION_STARTING;
	else if (section && section->service->ask)
		why = section->service->ask(section->instance, question);
	buffer_clear(input);
	if (why)
		control_refuse(asker_free(asker), "%s", why);
	else
		asker->section = section;
}

/* A command must not go out after its user has given up. */
static void closed(struct connection *conn, int err, void *arg)
{
	struct asker *asker = arg;

	if (asker->section)
		asker->section->service->forget(asker->section->instance, &asker->question);
	connection_close(asker_free(asker));
}

static void too_slow(void *asker)
{
	control_refuse(asker_free(asker), "the body of the message did not come");
}

static void find_user(struct job *job)
{
	struct asker *asker = container_of(job, struct asker, lookup);
	struct passwd user, *found = NULL;
	char strings[4096];

	getpwuid_r(asker->credentials.uid, &user, strings, sizeof(strings), &found);
	snprintf(asker->question.author, sizeof(asker->question.author), "%.48s (uid %u, pid %d)",
		 found ? found->pw_name : "a user", asker->credentials.uid, asker->credentials.pid);
}

static void read_body(struct job *job)
{
	static const struct connection_ops ops = { .received = received, .closed = closed };
	struct asker *asker = container_of(job, struct asker, lookup);

	if (connection_hung_up(asker->conn)) {
		connection_close(asker_free(asker));
		return;
	}
	timer_start(&asker->limit, CONTROL_ASK_BODY_MS);
	connection_start(asker->conn, &ops, asker);
	received(asker->conn, asker);
}

/* A section is found by its own name, or else by that of its interface. */
static const struct section *find_section(const char *name)
{
	const struct section *section = section_find(name);
	const struct line *line;

	if (section)
		return section;
	TAILQ_FOREACH(section, &sections, next)
		LIST_FOREACH(line, &section->lines, next)
			if (!strcmp(line->settings->name, name))
				return section;
	return NULL;
}

/* Returns the mistake in the request, or NULL. */
static const char *read_question(const json_t *request, struct question *question,
				 json_error_t *error)
{
	json_int_t stream, function, len, device_id = -1, timeout = 0;
	int wait = 0;

	if (json_unpack_ex((json_t *)request, error, 0, "{sI,sI,sI,s?b,s?I,s?I}", "stream", &stream,
			   "function", &function, "length", &len, "wait", &wait,
			   "device_id", &device_id, "timeout_ms", &timeout))
		return error->text;
	if (stream < 0 || stream > INT8_MAX || function < 0 || function > UINT8_MAX ||
	    device_id < -1 || device_id > INT16_MAX)
		return "stream, function or device_id is out of range";
	if (timeout < 0 || timeout > TIMEOUT_MAX_MS)
		return "the timeout is over 24 hours";
	if (len < 0 || len > BODY_MAX)
		return "the message is longer than SECS-I can carry";
	*question = (struct question){
		.stream = stream, .function = function, .wait = wait, .device_id = device_id,
		.timeout = timeout, .len = len, .answered = answered,
	};
	return NULL;
}

static void start_asker(struct connection *conn, const struct section *section,
			const struct question *question, struct ucred credentials)
{
	struct asker *asker = zalloc(sizeof(*asker));

	askers++;
	asker->question = *question;
	asker->conn = conn;
	asker->credentials = credentials;
	asker->lookup = (struct job){ .work = find_user, .done = read_body };
	memcpy(asker->name, section->name, sizeof(asker->name));
	timer_init(&asker->limit, too_slow, asker);
	connection_start(conn, NULL, NULL);
	job_start(&asker->lookup);
}

void control_ask_line(struct connection *conn, const json_t *request, bool member)
{
	const char *name = json_string_value(json_object_get(request, "section")) ?: "", *mistake;
	struct ucred credentials = connection_credentials(conn);
	const struct section *section = find_section(name);
	struct question question;
	json_error_t error;

	if (json_is_true(json_object_get(request, "check_only"))) {
		control_finish(conn, json_pack("{sb}", "section_known", !!section));
		return;
	}
	mistake = read_question(request, &question, &error);
	if (!member && credentials.uid) {
		log_warning(NULL, "refused to ask for uid %u: it is not root or in ask_group",
			    credentials.uid);
		control_refuse(conn, "only root and the members of ask_group may ask");
	} else if (!section) {
		control_refuse(conn, "there is no section called %s", name);
	} else if (!section->service->ask) {
		control_refuse(conn, "%s has no SECS-I line: its service is %s", section->name,
			       section->service->schema.name);
	} else if (mistake) {
		control_refuse(conn, "bad request: %s", mistake);
	} else if (askers == CONTROL_ASKS_MAX) {
		control_refuse(conn, "too many questions are under way");
	} else {
		start_asker(conn, section, &question, credentials);
	}
}
