/* SPDX-License-Identifier: GPL-2.0 */
/* A running section of the configuration: its service, counters, faults and recent events. */
#ifndef BSCD_SECTION_H
#define BSCD_SECTION_H

#include <stdint.h>
#include <sys/queue.h>

#include "base/log.h"
#include "config/config.h"

struct line;
struct service;

/*
 * Something that is wrong now and is being retried, such as a missing tty.
 * Starts zeroed; its owner clears it before freeing it.
 */
struct fault {
	LIST_ENTRY(fault) next;
	char *text;
};

/* The counters and the log outlive a change of settings, but not one of service. */
struct section {
	TAILQ_ENTRY(section) next;
	char name[CONFIG_NAME_MAX];
	const struct service *service;
	void *settings;
	void *instance;
	bool restart;		/* at the next sections_update() */
	uint64_t *counters;
	LIST_HEAD(fault_list, fault) faults;
	LIST_HEAD(line_list, line) lines;
	struct log_source log;
};

static inline struct log_source *section_log(struct section *section)
{
	return section ? &section->log : NULL;
}

/* In these, a NULL @section stands for the daemon as a whole. */
#define log_error(section, ...) log_message(section_log(section), LEVEL_ERROR, __VA_ARGS__)
#define log_warning(section, ...) log_message(section_log(section), LEVEL_WARNING, __VA_ARGS__)
#define log_info(section, ...) log_message(section_log(section), LEVEL_INFO, __VA_ARGS__)
#define log_debug(section, ...) log_message(section_log(section), LEVEL_DEBUG, __VA_ARGS__)

TAILQ_HEAD(section_list, section);
extern struct section_list sections;

/* A reload frees sections: look one up each time, and keep no pointer to another's. */
struct section *section_find(const char *name);

/* Stops, starts and restarts sections to match a validated configuration; NULL stops all. */
void sections_update(const struct config *config);

/* Shows the fault in the status, and logs it as an error unless it is what it was before. */
__printf(3, 4)
void fault_set(struct fault *fault, struct section *section, const char *format, ...);
/* Returns whether it was set. */
bool fault_clear(struct fault *fault);

#endif
