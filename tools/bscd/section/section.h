/* SPDX-License-Identifier: GPL-2.0 */
/* A running section of the configuration: its service, counters, faults and recent events. */
#ifndef BSCD_SECTION_H
#define BSCD_SECTION_H

#include <stdint.h>
#include <sys/queue.h>

#include "base/log.h"
#include "config/config.h"
#include "section/traffic.h"

/* This is the answer to a request for a section that has no instance. */
#define SECTION_STARTING "the section is just being started; try again"

struct backlog;
struct line;
struct service;

/*
 * A fault is something that is wrong now and is being retried, such as a missing tty. It starts
 * zeroed, and its owner clears it before freeing it.
 */
struct fault {
	LIST_ENTRY(fault) next;
	char *text;
};

/*
 * A trouble is evidence that traffic fails although the section is ready for it, such as a tool
 * that aborts every request. @cause is a public word for scripts and metrics, and @since is a
 * loop_now(). It starts zeroed, and its owner clears it before freeing it.
 */
struct trouble {
	LIST_ENTRY(trouble) next;
	const char *cause;
	char *text;
	uint64_t since;
};

/* This says why a section has no host: how the latest one left, or was turned away, and when. */
struct absence {
	char *text;
	uint64_t since;
};

/* A watcher is told when a reload has changed its section's live keys in place. */
struct settings_watcher {
	LIST_ENTRY(settings_watcher) next;
	void (*changed)(void *arg);
	void *arg;
};

/* A section that does not set the key "journal" follows [bscd]. */
enum journal_choice { JOURNAL_UNSET, JOURNAL_OFF, JOURNAL_ON };

/* The counters, the traffic and the log outlive a change of settings, but not one of service. */
struct section {
	TAILQ_ENTRY(section) next;
	char name[CONFIG_NAME_MAX];
	const struct service *service;
	void *settings;
	void *instance;		/* This is NULL while an update has yet to start the section. */
	bool restart;		/* The next sections_update() restarts it. */
	bool journaled;
	uint64_t *counters;
	LIST_HEAD(fault_list, fault) faults;
	LIST_HEAD(trouble_list, trouble) troubles;
	LIST_HEAD(line_list, line) lines;
	LIST_HEAD(watcher_list, settings_watcher) watchers;
	const struct backlog *backlog;	/* A service that has one sets this when it starts. */
	struct absence absence;
	struct traffic traffic;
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

/* Only update.c calls these four. A section is added at the end of the list, and not started. */
struct section *section_new(const struct config_section *config);
void section_start(struct section *section, const struct config_section *config);
void section_stop(struct section *section);
void section_free(struct section *section);

/* @changed must not add or remove a watcher. */
void section_watch(struct section *section, struct settings_watcher *watcher,
		   void (*changed)(void *arg), void *arg);
void section_unwatch(struct settings_watcher *watcher);

/* Shows the fault in the status, and logs it as an error unless it is what it was before. */
__printf(3, 4)
void fault_set(struct fault *fault, struct section *section, const char *format, ...);
/* Returns whether it was set. */
bool fault_clear(struct fault *fault);

/* Shows the trouble in the status, and logs it as a warning if its cause is new. */
__printf(4, 5)
void trouble_set(struct trouble *trouble, struct section *section, const char *cause,
		 const char *format, ...);
/* Returns whether it was set. */
bool trouble_clear(struct trouble *trouble);

/* Records why there is no host, in a phrase such as "10.0.0.9:4711 is not listed in allow". */
__printf(2, 3) void absence_note(struct section *section, const char *format, ...);

#endif
