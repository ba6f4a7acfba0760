// SPDX-License-Identifier: GPL-2.0
/* This back end of 'bscctl ask' has a running bscd send the message, beside its host's traffic. */
#include <errno.h>
#include <limits.h>
#include <unistd.h>

#include "access/ask.h"
#include "lib/control.h"

static json_t *request_for(const struct question *question)
{
	return json_pack("{ss,so}", "command", "ask", "section", safe_string(question->target));
}

/* Connects to the socket of ask_group if we may, and otherwise to the control socket. */
static FILE *send_request(const struct question *question, json_t *request,
			  char why[CONTROL_WHY_MAX])
{
	char path[PATH_MAX];
	FILE *answers;

	snprintf(path, sizeof(path), "%s" CONTROL_ASK_SUFFIX, question->socket);
	answers = control_send(path, json_incref(request), why);
	if (!answers)
		return control_send(question->socket, request, why);
	json_decref(request);
	return answers;
}

/* Returns whether @name is a line that no program is using, and so is none of a daemon's. */
static bool is_free_line(const char *name)
{
	struct link_info link;

	return !link_get(0, name, &link) && !link.sockets;
}

static bool reaches(const struct question *question)
{
	json_t *request = request_for(question), *answer;
	char why[CONTROL_WHY_MAX];
	struct link_info link;
	FILE *answers;
	bool found;

	set(request, "check_only", json_true());
	answers = send_request(question, request, why);
	if (!answers && errno == EACCES && !is_free_line(question->target))
		fail(EXIT_UNAVAILABLE, "only root and the members of bscd's ask_group may ask");
	if (!answers && link_get(0, question->target, &link))
		warning("%s", why);
	if (!answers)
		return false;
	answer = control_receive(answers, why);
	if (!answer && !is_free_line(question->target))
		fail(EXIT_UNAVAILABLE, "%s", why);
	found = get_flag(answer, "section_known");
	json_decref(answer);
	fclose(answers);
	return found;
}

/* If this fails, the daemon has refused the request, and its answer says why. */
static void send_body(int fd, const u8 *body, size_t len)
{
	ssize_t sent;

	while (len && (sent = send(fd, body, len, MSG_NOSIGNAL)) > 0) {
		body += sent;
		len -= sent;
	}
}

static void ask(const struct question *question, struct message *reply)
{
	const struct sml_message *sml = &question->sml;
	json_t *request = request_for(question), *answer;
	char why[CONTROL_WHY_MAX];
	FILE *answers;

	set(request, "stream", json_integer(sml->stream));
	set(request, "function", json_integer(sml->function));
	set(request, "wait", json_boolean(sml->wait));
	set(request, "length", json_integer(sml->len));
	set(request, "timeout_ms", json_integer(question->timeout));
	if (question->has_device_id)
		set(request, "device_id", json_integer(question->device_id));
	/* The daemon bounds the wait. */
	set(request, "follow", json_true());
	answers = send_request(question, request, why);
	if (!answers)
		fail(EXIT_UNAVAILABLE, "%s", why);
	send_body(fileno(answers), sml->body, sml->len);

	answer = control_receive(answers, why);
	if (!answer)
		fail(EXIT_FAILED, "%s", why);
	reply->data = hex_bytes(json_object_get(answer, "reply"), &reply->len);
	if (sml->wait && reply->len < SECS1_HEADER_LEN)
		fail(EXIT_FAILED, "bscd's answer makes no sense");
	json_decref(answer);
	fclose(answers);
}

const struct ask_backend ask_through_bscd = { .reaches = reaches, .ask = ask };
