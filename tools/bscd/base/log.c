// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>
#include <time.h>

#include "base/log.h"
#include "base/log_writer.h"
#include "lib/alloc.h"
#include "lib/escape.h"

const char *const log_level_names[] = { "error", "warning", "info", "debug", NULL };

static LIST_HEAD(log_listener_list, log_listener) listeners;
static struct log_source *daemon_source;
static enum log_level threshold = LEVEL_INFO;
static uint64_t sequence;

void log_set_level(enum log_level level)
{
	threshold = level;
}

void log_listen(struct log_listener *listener)
{
	LIST_INSERT_HEAD(&listeners, listener, next);
}

void log_unlisten(struct log_listener *listener)
{
	LIST_REMOVE(listener, next);
}

static size_t event_size(const char *text)
{
	return sizeof(struct log_event) + strlen(text) + 1;
}

struct log_event *log_event_copy(const struct log_event *event)
{
	size_t size = event_size(event->text);

	return memcpy(zalloc(size), event, size);
}

static void remember(struct log_source *source, struct log_event *event)
{
	struct log_event **slot = &source->recent[source->written++ % LOG_RECENT];

	if (event->level == LEVEL_ERROR) {
		free(source->last_error);
		source->last_error = log_event_copy(event);
	}
	free(*slot);
	*slot = event;
}

static void publish(struct log_source *source, enum log_level level, const char *text)
{
	static const int priorities[] = { LOG_ERR, LOG_WARNING, LOG_INFO, LOG_DEBUG };
	const char *name = source ? source->name : LOG_DAEMON_NAME;
	struct log_event *event = zalloc(event_size(text));
	struct log_listener *listener, *next;
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	event->sequence = ++sequence;
	event->time_ms = now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
	event->level = level;
	memcpy(event->text, text, strlen(text));

	if (level <= threshold)
		log_writer_put(priorities[level], name, text);
	for (listener = LIST_FIRST(&listeners); listener; listener = next) {
		next = LIST_NEXT(listener, next);
		listener->heard(listener, name, event);
	}
	if (source)
		remember(source, event);
	else
		free(event);
}

static void summarise(void *arg)
{
	struct log_source *source = arg;
	char text[80];

	if (!source->suppressed)
		return;
	snprintf(text, sizeof(text), "%u more messages like these were not logged",
		 source->suppressed);
	source->suppressed = 0;
	publish(source, LEVEL_WARNING, text);
}

/*
 * Returns whether a message is within the rate limit. Its format string stands for its place in
 * the code. Past LOG_SITES places, the rest share one count.
 */
static bool admit(struct log_source *source, const char *format)
{
	uint64_t now = loop_now();
	unsigned int i = 0;

	if (now - source->interval_start >= LOG_INTERVAL_MS) {
		memset(source->sites, 0, sizeof(source->sites));
		source->interval_start = now;
	}
	while (i < LOG_SITES - 1 && source->sites[i].format && source->sites[i].format != format)
		i++;
	source->sites[i].format = format;
	if (source->sites[i].count++ < LOG_BURST)
		return true;
	if (!source->suppressed++)
		timer_start(&source->summary, source->interval_start + LOG_INTERVAL_MS - now);
	return false;
}

void log_message(struct log_source *source, enum log_level level, const char *format, ...)
{
	char text[LOG_TEXT_MAX + 1], safe[LOG_TEXT_MAX];
	int saved_errno = errno;
	va_list args;

	if (level == LEVEL_DEBUG && threshold != LEVEL_DEBUG)
		return;
	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	if (!source)
		source = daemon_source;
	if (!source || level == LEVEL_DEBUG || admit(source, format))
		publish(source, level, escape(safe, sizeof(safe), text, strlen(text)));
	errno = saved_errno;
}

const struct log_event *log_recent(const struct log_source *source, unsigned int index)
{
	unsigned int oldest = source->recent[LOG_RECENT - 1] ? source->written % LOG_RECENT : 0;

	return index < LOG_RECENT ? source->recent[(oldest + index) % LOG_RECENT] : NULL;
}

void log_source_init(struct log_source *source, const char *name)
{
	*source = (struct log_source){ .name = name };
	if (!strcmp(name, LOG_DAEMON_NAME))
		daemon_source = source;
	timer_init(&source->summary, summarise, source);
}

void log_source_free(struct log_source *source)
{
	if (source == daemon_source)
		daemon_source = NULL;
	summarise(source);
	timer_stop(&source->summary);
	for (int i = 0; i < LOG_RECENT; i++)
		free(source->recent[i]);
	free(source->last_error);
}
