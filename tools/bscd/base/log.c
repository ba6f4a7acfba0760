// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/log.h"
#include "base/log_writer.h"
#include "config/config.h"
#include "lib/alloc.h"
#include "lib/escape.h"
#include "section/section.h"

const char *const log_level_names[] = { "error", "warning", "info", "debug", NULL };

static LIST_HEAD(log_listener_list, log_listener) listeners;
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

static void remember(struct log_history *history, struct log_event *event)
{
	struct log_event **slot = &history->recent[history->written++ % LOG_RECENT];
	size_t size = event_size(event->text);

	if (event->level == LEVEL_ERROR) {
		free(history->last_error);
		history->last_error = memcpy(zalloc(size), event, size);
	}
	free(*slot);
	*slot = event;
}

static void publish(struct section *section, enum log_level level, const char *text)
{
	const char *name = section ? section->name : CONFIG_GLOBAL;
	struct log_event *event = zalloc(event_size(text));
	struct log_listener *listener, *next;
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	event->sequence = ++sequence;
	event->time_ms = now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
	event->level = level;
	memcpy(event->text, text, strlen(text));

	if (level <= threshold)
		log_writer_put(level, name, text);
	for (listener = LIST_FIRST(&listeners); listener; listener = next) {
		next = LIST_NEXT(listener, next);
		listener->heard(listener, name, event);
	}
	if (section)
		remember(&section->log, event);
	else
		free(event);
}

static void summarise(void *arg)
{
	struct section *section = arg;
	char text[80];

	if (!section->log.suppressed)
		return;
	snprintf(text, sizeof(text), "%u more messages like these were not logged",
		 section->log.suppressed);
	section->log.suppressed = 0;
	publish(section, LEVEL_WARNING, text);
}

/* A format stands for its place in the code. Past LOG_SITES of them, the rest share a count. */
static bool admit(struct log_history *history, const char *format)
{
	uint64_t now = loop_now();
	unsigned int i = 0;

	if (now - history->interval_start >= LOG_INTERVAL_MS) {
		memset(history->sites, 0, sizeof(history->sites));
		history->interval_start = now;
	}
	while (i < LOG_SITES - 1 && history->sites[i].format && history->sites[i].format != format)
		i++;
	history->sites[i].format = format;
	if (history->sites[i].count++ < LOG_BURST)
		return true;
	if (!history->suppressed++)
		timer_start(&history->summary, history->interval_start + LOG_INTERVAL_MS - now);
	return false;
}

void log_message(struct section *section, enum log_level level, const char *format, ...)
{
	char text[LOG_TEXT_MAX + 1], safe[LOG_TEXT_MAX];
	int saved_errno = errno;
	va_list args;

	if (level == LEVEL_DEBUG && threshold != LEVEL_DEBUG)
		return;
	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	if (!section)
		section = section_find(CONFIG_GLOBAL);
	if (!section || level == LEVEL_DEBUG || admit(&section->log, format))
		publish(section, level, escape(safe, sizeof(safe), text, strlen(text)));
	errno = saved_errno;
}

const struct log_event *log_recent(const struct section *section, unsigned int index)
{
	const struct log_history *history = &section->log;
	unsigned int oldest = history->recent[LOG_RECENT - 1] ? history->written % LOG_RECENT : 0;

	return index < LOG_RECENT ? history->recent[(oldest + index) % LOG_RECENT] : NULL;
}

void log_history_init(struct section *section)
{
	timer_init(&section->log.summary, summarise, section);
}

void log_history_free(struct section *section)
{
	summarise(section);
	timer_stop(&section->log.summary);
	for (int i = 0; i < LOG_RECENT; i++)
		free(section->log.recent[i]);
	free(section->log.last_error);
}
