/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The log. Every message is escaped as a whole, so it may hold a peer's bytes;
 * goes to standard error without ever blocking the loop; and is kept among its
 * section's recent events. Each place in the code may log LOG_BURST messages
 * for a section in LOG_INTERVAL_MS; the rest are counted, and the count logged.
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

struct section;

/* An error is something lost or not working. A section's last one shows in its status. */
enum log_level {
	LEVEL_ERROR,
	LEVEL_WARNING,
	LEVEL_INFO,
	LEVEL_DEBUG,
};

extern const char *const log_level_names[];

/* @time_ms counts from 1970; @sequence from 1, across all sections. */
struct log_event {
	uint64_t sequence;
	uint64_t time_ms;
	enum log_level level;
	char text[];
};

/* A section's share of the log; private but for @last_error, which may be NULL. */
struct log_history {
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

/* A NULL @section stands for the daemon as a whole. %m works. */
__printf(3, 4)
void log_message(struct section *section, enum log_level level, const char *format, ...);

#define log_error(section, ...)		log_message(section, LEVEL_ERROR, __VA_ARGS__)
#define log_warning(section, ...)	log_message(section, LEVEL_WARNING, __VA_ARGS__)
#define log_info(section, ...)		log_message(section, LEVEL_INFO, __VA_ARGS__)
#define log_debug(section, ...)		log_message(section, LEVEL_DEBUG, __VA_ARGS__)

/* The section's recent events, oldest first; NULL past the last. */
const struct log_event *log_recent(const struct section *section, unsigned int index);

/* Hears every message that is logged. It must not log, or remove another listener. */
struct log_listener {
	void (*heard)(struct log_listener *listener, const char *section,
		      const struct log_event *event);
	LIST_ENTRY(log_listener) next;
};

void log_listen(struct log_listener *listener);
void log_unlisten(struct log_listener *listener);

void log_set_level(enum log_level level);
void log_history_init(struct section *section);
void log_history_free(struct section *section);

#endif
