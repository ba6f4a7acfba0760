// SPDX-License-Identifier: GPL-2.0
/*
 * This file follows a line's traffic as Enet-BX does. It keeps the counts for @STAT and the 25
 * lines for @SLOG, and prints the unsolicited result codes.
 */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "admin/daemon.h"
#include "bx.h"
#include "lib/alloc.h"
#include "section/activity.h"
#include "section/service.h"

#define LOG_LINES	25
#define LOG_TEXT	64
#define FIVE_DIGITS	100000
#define BUCKETS		512

/* @mode caches the setting LOG. It was read when daemon_version() was @mode_version. */
struct monitor {
	LIST_ENTRY(monitor) next;
	struct console *console;
	struct timer time_wait;
	bool outgoing;
	char mode;
	unsigned int mode_version;

	struct history {
		unsigned long counts[ACTIVITY_KINDS];
		const char *opener;
		char peer[PEER_TEXT_MAX];
		bool frozen;
		unsigned long written;
		char log[LOG_LINES][LOG_TEXT];
	} history;
};

/* Monitors are found by the name of their line, so a message costs no time for other consoles. */
static LIST_HEAD(monitor_list, monitor) buckets[BUCKETS];
static unsigned int monitor_count;

static struct monitor_list *bucket_of(const char *section)
{
	unsigned int hash = 0;

	for (; *section; section++)
		hash = hash * 31 + tolower((unsigned char)*section);
	return &buckets[hash % BUCKETS];
}

static const char *present_peer(const struct console *console)
{
	struct section *section = section_find(console->settings->lines.names[0]);
	struct service_status status = { 0 };

	if (section && section->instance)
		section->service->status(section->instance, &status);
	return status.peer;
}

static int row_of(const struct console *console, const char *peer, bool outgoing)
{
	struct values values;

	if (outgoing)
		return 1;
	console_values(console, 0, &values);
	for (int row = 1; row <= BX_HOSTS; row++) {
		const char *host = bx_row_value(&values, row, 'I');

		if (!strncmp(peer, host, strlen(host)) && peer[strlen(host)] == ':')
			return row;
	}
	return 0;
}

bool bx_connected(const struct console *console, int *row)
{
	const struct monitor *monitor = console->shared;
	const char *peer = present_peer(console);

	*row = peer ? row_of(console, peer, monitor->outgoing) : 0;
	return peer;
}

static void announce(struct monitor *monitor, const char *text)
{
	struct session *session;

	TAILQ_FOREACH(session, &monitor->console->sessions, next)
		if (session->admitted && session->state == BX_COMMAND)
			session_announce(session, text);
}

static char log_mode(struct monitor *monitor)
{
	struct values values;

	if (!monitor->mode || monitor->mode_version != daemon_version()) {
		console_values(monitor->console, 0, &values);
		monitor->mode = *bx_value(&values, "LOG");
		monitor->mode_version = daemon_version();
	}
	return monitor->mode;
}

/* Adds a line to the log, which shows the bisync side on the left and TCP on the right. */
static void record(struct monitor *monitor, const char *left, const char *right, bool failure)
{
	struct history *history = &monitor->history;
	char mode = log_mode(monitor);

	if (mode == 'N' || (mode == 'S' && history->frozen))
		return;
	snprintf(history->log[history->written++ % LOG_LINES], LOG_TEXT, "%15s%.32s", left, right);
	history->frozen = failure;
}

static void connected(struct monitor *monitor, const struct activity *activity)
{
	char text[sizeof("@ESTABLISHED") + 12];

	timer_stop(&monitor->time_wait);
	monitor->outgoing = activity->kind == ACTIVITY_CONNECTED;
	monitor->history.opener = monitor->outgoing ? "CLIENT" : "HOST";
	snprintf(monitor->history.peer, PEER_TEXT_MAX, "%s", activity->text);
	snprintf(text, sizeof(text), "@ESTABLISHED%02d",
		 row_of(monitor->console, activity->text, monitor->outgoing));
	announce(monitor, text);
	record(monitor, "", " * ESTABLISHED", false);
}

static void connect_failed(struct monitor *monitor, const char *why)
{
	const char *result = "@OPEN ERROR";

	if (strstr(why, strerror(ECONNREFUSED)))
		result = "@COULD NOT CONNECT";
	else if (strstr(why, strerror(EHOSTUNREACH)))
		result = "@TIME OUT  ARP";
	else if (strstr(why, strerror(ETIMEDOUT)))
		result = "@TIMEOVER";
	announce(monitor, result);
	record(monitor, "", " * OPEN FAILED", true);
}

static void time_wait_over(void *monitor)
{
	announce(monitor, "@CLOSE COMPLETED");
}

static void closed(struct monitor *monitor, const struct activity *activity)
{
	const struct config_section *line =
		config_find(daemon_config(), monitor->console->settings->lines.names[0]);
	uint32_t wait = line && monitor->outgoing ? config_number(line, "reconnect_delay") : 0;

	if (activity->kind == ACTIVITY_RESET_BY_PEER) {
		announce(monitor, "@CONNECTION RESET");
		record(monitor, "", " <- RESET", true);
	} else if (activity->kind == ACTIVITY_RESET) {
		announce(monitor, "@CONNECTION TIMEOUT");
		record(monitor, "", " * RESET", true);
	} else {
		announce(monitor, wait ? "@TIME WAIT01" : "@CLOSE COMPLETED");
		record(monitor, "", " * CLOSED", monitor->history.frozen);
		if (wait)
			timer_start(&monitor->time_wait, wait);
	}
}

static void follow(struct monitor *monitor, const struct activity *activity)
{
	char text[LOG_TEXT / 2];

	monitor->history.counts[activity->kind]++;
	switch (activity->kind) {
	case ACTIVITY_CONNECTING:
		record(monitor, "OPEN ->", "", false);
		break;
	case ACTIVITY_CONNECTED:
	case ACTIVITY_ACCEPTED:
		connected(monitor, activity);
		break;
	case ACTIVITY_CONNECT_FAILED:
		connect_failed(monitor, activity->text);
		break;
	case ACTIVITY_CLOSED:
	case ACTIVITY_RESET_BY_PEER:
	case ACTIVITY_RESET:
		closed(monitor, activity);
		break;
	case ACTIVITY_FROM_LINE:
		snprintf(text, sizeof(text), "(%04u) DATA ->", (unsigned int)activity->len);
		record(monitor, text, "", false);
		break;
	case ACTIVITY_TO_LINE:
		snprintf(text, sizeof(text), " <- DATA (%04u)", (unsigned int)activity->len);
		record(monitor, "", text, false);
		break;
	case ACTIVITY_EOT:
		record(monitor, "CLS ->", "", false);
		break;
	case ACTIVITY_DISC:
		record(monitor, "DISC ->", "", true);
		break;
	default:
		break;
	}
}

static void heard(struct activity_listener *unused, const struct activity *activity)
{
	struct monitor *monitor;

	LIST_FOREACH(monitor, bucket_of(activity->section), next)
		if (!strcasecmp(activity->section, monitor->console->settings->lines.names[0]))
			follow(monitor, activity);
}

static struct activity_listener listener = { .heard = heard };

void bx_show_status(struct session *session)
{
	const struct monitor *monitor = session->console->shared;
	const struct history *history = &monitor->history;
	const struct config_section *line =
		config_find(daemon_config(), session->console->settings->lines.names[0]);
	const char *now = present_peer(session->console);
	const char *peer = now ?: *history->peer ? history->peer : "0.0.0.0:0";
	const char *colon = strrchr(peer, ':') ?: strchr(peer, '\0');

	session_say(session, "*** STATUS ***");
	session_say(session, "Ether=%-11s (%.*s,%04X)",
		    now ? "ESTABLISHED" : line && config_text(line, "listen") ? "LISTEN" : "CLOSED",
		    (int)(colon - peer), peer, *colon ? atoi(colon + 1) : 0);
	session_say(session, "<OPEN LOG:%s>", history->opener ?: "CLOSED");
	session_say(session, "BSC RX=%05lu     BSC TX=%05lu",
		    history->counts[ACTIVITY_FROM_LINE] % FIVE_DIGITS,
		    history->counts[ACTIVITY_TO_LINE] % FIVE_DIGITS);
	session_say(session, "ETH RX=%05lu     ETH TX=%05lu",
		    history->counts[ACTIVITY_FROM_TCP] % FIVE_DIGITS,
		    history->counts[ACTIVITY_TO_TCP] % FIVE_DIGITS);
}

void bx_show_log(struct session *session)
{
	const struct monitor *monitor = session->console->shared;
	const struct history *history = &monitor->history;
	unsigned long first = history->written > LOG_LINES ? history->written - LOG_LINES : 0;

	session_say(session, "LOG NO      BSC  Enet-BX  Ether");
	for (unsigned long i = first; i < history->written; i++)
		session_say(session, "%05lu:%s", (i + 1) % FIVE_DIGITS,
			    history->log[i % LOG_LINES]);
}

void bx_monitor_clear(struct console *console)
{
	struct monitor *monitor = console->shared;

	memset(&monitor->history, 0, sizeof(monitor->history));
}

void *bx_monitor_start(struct console *console)
{
	struct monitor *monitor = zalloc(sizeof(*monitor));

	monitor->console = console;
	timer_init(&monitor->time_wait, time_wait_over, monitor);
	LIST_INSERT_HEAD(bucket_of(console->settings->lines.names[0]), monitor, next);
	if (!monitor_count++)
		activity_listen(&listener);
	return monitor;
}

void bx_monitor_stop(void *arg)
{
	struct monitor *monitor = arg;

	LIST_REMOVE(monitor, next);
	if (!--monitor_count)
		activity_unlisten(&listener);
	timer_stop(&monitor->time_wait);
	free(monitor);
}
