/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The log. Every message is escaped as a whole, so it may hold a peer's bytes. It goes to
 * standard error without ever blocking the loop, and is kept among the recent events of its
 * source. Each place in the code may log LOG_BURST messages for a source in LOG_INTERVAL_MS.
 * The rest are counted, and the count is logged.
 */
#ifndef BSCD_LOG_H
#define BSCD_LOG_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

#include "base/loop.h"
#include "lib/compiler.h"

#define LOG_TEXT_MAX	400
#define LOG_RECENT	64
#define LOG_BURST	50
#define LOG_INTERVAL_MS	5000
#define LOG_SITES	8

/* This name stands before the messages of the daemon as a whole. */
#define LOG_DAEMON_NAME	"bscd"

/* An error is something lost or not working. A section's last one shows in its status. */
enum log_level {
	LEVEL_ERROR,
	LEVEL_WARNING,
	LEVEL_INFO,
	LEVEL_DEBUG,
};

extern const char *const log_level_names[];

/* @time_ms counts from 1970. @sequence counts from 1, across all sources. */
struct log_event {
	uint64_t sequence;
	uint64_t time_ms;
	enum log_level level;
	char text[];
};

/* Each section embeds one of these. Only @last_error, which may be NULL, is public. */
struct log_source {
	const char *name;
	struct log_event *last_error;
	struct log_event *recent[LOG_RECENT];
	unsigned int written;
	struct {
		const char *format;
		unsigned int count;
	} sites[LOG_SITES];
	uint64_t interval_start;
	unsigned int suppressed;
	struct timer summary;
};

/* A NULL @source stands for the daemon as a whole. %m works. */
__printf(3, 4)
void log_message(struct log_source *source, enum log_level level, const char *format, ...);

/* Returns one of the source's recent events, oldest first, or NULL past the last. */
const struct log_event *log_recent(const struct log_source *source, unsigned int index);
/* The caller frees the copy. */
struct log_event *log_event_copy(const struct log_event *event);

/* A listener hears every message. It must not log, or remove another listener. */
struct log_listener {
	void (*heard)(struct log_listener *listener, const char *section,
		      const struct log_event *event);
	LIST_ENTRY(log_listener) next;
};

void log_listen(struct log_listener *listener);
void log_unlisten(struct log_listener *listener);

void log_set_level(enum log_level level);

/* @name must outlive the source. A source called LOG_DAEMON_NAME keeps the daemon's messages. */
void log_source_init(struct log_source *source, const char *name);
void log_source_free(struct log_source *source);

#endif
