// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "admin/daemon.h"
#include "admin/reload.h"
#include "base/job.h"
#include "lib/alloc.h"
#include "section/section.h"

struct caller {
	STAILQ_ENTRY(caller) next;
	reload_done_fn *done;
	void *arg;
};

STAILQ_HEAD(caller_list, caller);

/* Freeing a large configuration takes long, so a job does that too. */
struct disposal {
	struct job job;
	struct daemon_files files;
};

/**
 * struct reload - the one reload; it is under way while @served is not empty
 * @served: those who asked before it began
 * @waiting: those who have asked since
 * @job: reads the files, and owns @files and @outcome meanwhile
 * @version: the daemon_version() when @job was started
 * @files: what has been read
 * @outcome: what the callers will be told
 */
static struct reload {
	struct caller_list served, waiting;
	struct job job;
	unsigned int version;
	struct daemon_files files;
	struct reload_outcome outcome;
} reload = {
	.served = STAILQ_HEAD_INITIALIZER(reload.served),
	.waiting = STAILQ_HEAD_INITIALIZER(reload.waiting),
};

static void begin_if_wanted(void);

static void free_files(struct job *job)
{
	daemon_free_files(&container_of(job, struct disposal, job)->files);
}

static void free_disposal(struct job *job)
{
	free(container_of(job, struct disposal, job));
}

static void clean_up(void)
{
	struct disposal *disposal = zalloc(sizeof(*disposal));

	disposal->job = (struct job){ .work = free_files, .done = free_disposal };
	disposal->files = reload.files;
	job_start(&disposal->job);
	while (reload.outcome.count)
		free(reload.outcome.mistakes[--reload.outcome.count]);
}

static void end(void)
{
	struct caller *caller;

	while ((caller = STAILQ_FIRST(&reload.served))) {
		caller->done(&reload.outcome, caller->arg);
		STAILQ_REMOVE_HEAD(&reload.served, next);
		free(caller);
	}
	clean_up();
	begin_if_wanted();
}

static void note_mistake(const char *message, void *unused)
{
	reload.outcome.mistakes[reload.outcome.count++] = must_strdup(message);
}

static void read_files(struct job *job)
{
	struct config_errors errors = { .report = note_mistake };

	reload.outcome.reloaded = daemon_read_again(&reload.files, &errors);
}

static void start_reading(void)
{
	daemon_prepare_files(&reload.files);
	reload.version = daemon_version();
	job_start(&reload.job);
}

static void fail(void)
{
	for (unsigned int i = 0; i < reload.outcome.count; i++)
		log_error(NULL, "%s", reload.outcome.mistakes[i]);
	log_error(NULL, "not reloaded: the old settings stay in force");
	end();
}

static void applied(bool complete)
{
	if (!complete) {
		reload.outcome.reloaded = false;
		note_mistake("bscd is stopping", NULL);
	}
	end();
}

static void files_read(struct job *job)
{
	/* A console has saved a change meanwhile, which must not be lost. */
	if (reload.version != daemon_version()) {
		clean_up();
		start_reading();
	} else if (!reload.outcome.reloaded) {
		fail();
	} else if (!daemon_take_files(&reload.files, applied)) {
		applied(false);
	}
}

static void begin_if_wanted(void)
{
	if (!STAILQ_EMPTY(&reload.served) || STAILQ_EMPTY(&reload.waiting))
		return;
	STAILQ_CONCAT(&reload.served, &reload.waiting);
	reload.job = (struct job){ .work = read_files, .done = files_read, .awaited = true };
	start_reading();
}

bool reload_start(reload_done_fn *done, void *arg)
{
	struct caller *caller;

	STAILQ_FOREACH(caller, &reload.waiting, next)
		if (caller->done == done && caller->arg == arg)
			return false;
	caller = zalloc(sizeof(*caller));
	caller->done = done;
	caller->arg = arg;
	STAILQ_INSERT_TAIL(&reload.waiting, caller, next);
	begin_if_wanted();
	return true;
}
