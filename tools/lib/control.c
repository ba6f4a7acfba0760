// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "alloc.h"
#include "control.h"
#include "escape.h"

static int connect_to(int fd, const char *path, json_t *request)
{
	const struct timeval limit = { .tv_sec = CONTROL_TIMEOUT_S };
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	if (strlen(path) >= sizeof(address.sun_path))
		return -ENAMETOOLONG;
	memcpy(address.sun_path, path, strlen(path));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit));
	if (!json_is_true(json_object_get(request, "follow")))
		setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit));
	return connect(fd, (struct sockaddr *)&address, sizeof(address)) ? -errno : 0;
}

static int send_request(int fd, json_t *request)
{
	char text[CONTROL_REQUEST_MAX];
	size_t len;

	json_object_set_new(request, "version", json_integer(CONTROL_VERSION));
	len = json_dumpb(request, text, sizeof(text), JSON_COMPACT);
	if (!len || len >= sizeof(text))
		return -EINVAL;
	text[len++] = '\n';
	/*
	 * EPIPE is no failure here: a daemon that refuses us sends its reason and then closes,
	 * and the caller will read that reason.
	 */
	return send(fd, text, len, MSG_NOSIGNAL) < 0 && errno != EPIPE ? -errno : 0;
}

FILE *control_send(const char *path, json_t *request, char why[CONTROL_WHY_MAX])
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	int err = fd < 0 ? errno : -connect_to(fd, path, request);

	if (!err)
		err = -send_request(fd, request);
	json_decref(request);
	if (!err)
		return must(fdopen(fd, "r"));

	if (fd >= 0)
		close(fd);
	snprintf(why, CONTROL_WHY_MAX, "cannot reach bscd at %s: %s%s", path, strerror(err),
		 err == EACCES ? "; run as root, or as a member of its control_group" :
		 err == ENOENT || err == ECONNREFUSED ? "; is it running?" : "");
	errno = err;
	return NULL;
}

json_t *control_receive(FILE *answers, char why[CONTROL_WHY_MAX])
{
	json_t *answer = json_loadf(answers, JSON_DISABLE_EOF_CHECK, NULL);
	const char *refusal = json_string_value(json_object_get(answer, "error"));

	if (json_is_object(answer) && !refusal)
		return answer;
	if (!refusal)
		refusal = feof(answers) ? "bscd closed the connection" :
			  ferror(answers) ? "bscd does not answer" : "bscd's answer makes no sense";
	escape(why, CONTROL_WHY_MAX, refusal, strlen(refusal));
	json_decref(answer);
	return NULL;
}

json_t *control_ask(const char *path, json_t *request, char why[CONTROL_WHY_MAX])
{
	FILE *answers = control_send(path, request, why);
	json_t *answer;

	if (!answers)
		return NULL;
	answer = control_receive(answers, why);
	fclose(answers);
	if (!answer)
		errno = EPROTO;
	return answer;
}

json_t *control_modem_lines(int bits)
{
	return json_pack("{sb,sb,sb,sb,sb,sb}", "dtr", bits & TIOCM_DTR, "rts", bits & TIOCM_RTS,
			 "cts", bits & TIOCM_CTS, "dsr", bits & TIOCM_DSR,
			 "dcd", bits & TIOCM_CAR, "ri", bits & TIOCM_RNG);
}
