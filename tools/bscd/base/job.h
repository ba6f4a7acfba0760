/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Calls that can sleep (name lookup, opening or closing a tty) run on a thread
 * of their own, so that one stuck device or name server holds up nothing else.
 */
#ifndef BSCD_JOB_H
#define BSCD_JOB_H

#include <stdbool.h>
#include <sys/queue.h>

#include "base/loop.h"
#include "base/thread.h"

#define JOB_POOL_WIDTH		4
#define JOB_POOL_PATIENCE_MS	250

TAILQ_HEAD(job_list, job);

/*
 * A pool keeps a thousand jobs of one kind from crowding the processor and the kernel's locks. It
 * runs JOB_POOL_WIDTH at once. If none of those ends within JOB_POOL_PATIENCE_MS, it takes them to
 * be stuck, and no longer counts them. A pool starts zeroed, and its fields are private.
 */
struct job_pool {
	struct job_list waiting;
	unsigned int counted, round;
	struct timer patience;
};

/**
 * struct job - embedded in what it works on, which lives until @done
 * @work: runs on the thread, and touches nothing that the loop does meanwhile
 * @done: runs on the loop afterwards, never from inside job_start()
 * @queue: optional; jobs with equal strings run one after another, in order
 * @awaited: the daemon waits for it, a bounded time, before it exits
 * @pool: optional; the job waits for a place in it
 * @started_at: the loop_now() at which a thread was asked for, or 0; the owner may read this
 * @next: private
 * @follower: private
 * @round: private
 * @thread: private
 */
struct job {
	void (*work)(struct job *job);
	void (*done)(struct job *job);
	const char *queue;
	bool awaited;
	struct job_pool *pool;
	uint64_t started_at;

	TAILQ_ENTRY(job) next;
	struct job *follower;
	unsigned int round;
	struct thread thread;
};

void job_init(void);
void job_start(struct job *job);
/* Lifts the limit of every pool, since the daemon is about to exit. */
void job_hurry(void);

#endif
