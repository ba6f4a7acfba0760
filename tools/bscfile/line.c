// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "access/raw_port.h"
#include "access/remote_port.h"
#include "format.h"
#include "libbsc/settings.h"
#include "line.h"

#define DEFAULT_BAUD	9600
#define COUNTERS_MAX	128
/* Our last frame gets this long, beyond rts_on_delay, to reach the port's driver. */
#define HAND_OVER_MS	100

static struct bsc_line *line;
static struct bsc_socket *sock;
static struct remote_port *remote;
static int pty;
static uint32_t baud;

static const char *parameter(const char *name)
{
	static char value[BSC_VALUE_SIZE];

	return bsc_line_get(line, name, value, sizeof(value)) ? "" : value;
}

/* The far end has a whole file only when it has our EOT, so that must leave before we detach. */
static void drain(int fd)
{
	usleep(1000 * (HAND_OVER_MS + atoi(parameter("rts_on_delay"))));
	await_last_bit(fd, baud);
}

static void line_close(void)
{
	bsc_socket_close(sock);
	if (sock && bsc_line_fd(line) >= 0)
		drain(bsc_line_fd(line));
	bsc_line_close(line);
	if (remote) {
		remote_port_close(remote);
		close(pty);
	}
}

/* Connects to a remote port, and returns the name of the pty that stands for it. */
static const char *connect_port(const struct line_request *request)
{
	struct tty_format format = TTY_FORMAT_8N1;
	char why[256];

	if (request->format)
		tty_format_parse(request->format, &format);
	remote = remote_port_open(request->name, false, &pty);
	if (!remote_port_set(remote, baud, format, why, sizeof(why)))
		fail(EXIT_UNAVAILABLE, "%s: %s", request->name, why);
	return ttyname(pty) ?: "";
}

/* The line starts down, so that no bid is refused for want of a socket. */
static void attach(const struct line_request *request)
{
	const char *settings[LINE_SETTINGS_MAX + 6], **next = settings;
	enum remote_scheme scheme;
	bool is_remote = remote_name_split(request->name, &scheme);
	char speed[32], format[32];
	struct attach_settings checked;

	baud = request->baud ?: DEFAULT_BAUD;
	snprintf(speed, sizeof(speed), "baud=%u", baud);
	snprintf(format, sizeof(format), "format=%s", request->format ?: "8N1");
	*next++ = speed;
	if (!is_remote)
		*next++ = format;
	/* Hercules and similar emulators carry bisync on TCP with no SYNs and no BCC. */
	if (is_remote && scheme == REMOTE_TCP) {
		*next++ = "framing=bare";
		*next++ = "bcc=none";
	}
	for (size_t i = 0; i < request->setting_count; i++)
		*next++ = request->settings[i];
	*next++ = "up=off";
	*next = NULL;
	/* A mistake must not cost a connection, since the far end may take only one. */
	if (attach_settings_parse(&checked, settings, true))
		fail(EXIT_USAGE, "%s", bsc_error());
	if (bsc_attach(&line, is_remote ? connect_port(request) : request->name, settings))
		fail(EXIT_UNAVAILABLE, "%s", line_error());
	if (bsc_line_warning(line) && !is_remote)
		warning("%s", bsc_line_warning(line));
}

static void check_line(const char *name)
{
	static const char *const needs[][2] = {
		{ "protocol", "bisync" }, { "mode", "contention" }, { "code", "ebcdic" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(needs); i++)
		if (strcmp(parameter(needs[i][0]), needs[i][1]))
			fail(EXIT_UNAVAILABLE, "%s has %s %s, and files need %s", name, needs[i][0],
			     parameter(needs[i][0]), needs[i][1]);
	if (atoi(parameter("max_message")) < BLOCK_3780)
		fail(EXIT_UNAVAILABLE, "%s needs a max_message of at least %d", name, BLOCK_3780);
}

struct bsc_socket *line_open(const struct line_request *request,
			     const struct bsc_socket_options *options)
{
	bool attaches = names_port(request->name);
	struct bsc_line_status status;

	if (!attaches && (request->baud || request->format || request->setting_count))
		fail(EXIT_USAGE, "--baud, --format and --set are for a port; set up %s with ip",
		     request->name);
	atexit(line_close);
	if (attaches)
		attach(request);
	else if (bsc_line_open(&line, request->name))
		fail(EXIT_UNAVAILABLE, "%s", bsc_error());
	check_line(request->name);
	if (bsc_socket_open(&sock, bsc_line_name(line), options) ||
	    (attaches && bsc_line_up(line)) || bsc_line_get_status(line, &status))
		fail(EXIT_UNAVAILABLE, "%s", line_error());
	if (!status.up)
		fail(EXIT_UNAVAILABLE, "%s is down; use: ip link set %s up", status.name,
		     status.name);
	return sock;
}

const char *line_error(void)
{
	const char *loss = remote ? remote_port_loss(remote) : NULL;
	static char text[256];

	if (!loss)
		return bsc_error();
	snprintf(text, sizeof(text), "lost the connection: %s", loss);
	return text;
}

int64_t line_refusals(void)
{
	static int64_t refusals;
	uint64_t values[COUNTERS_MAX];

	/* A line that has gone refuses nothing more. */
	if (bsc_line_get_counters(line, values, COUNTERS_MAX) < 0)
		return refusals;
	refusals = 0;
	for (size_t i = 0; i < COUNTERS_MAX && bsc_counter_name(i); i++) {
		const char *name = bsc_counter_name(i);

		if (!strcmp(name, "naks_sent"))
			refusals += values[i];
		else if (!strcmp(name, "refused") || !strcmp(name, "ttds_received"))
			refusals -= values[i];
	}
	return refusals;
}
