/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Calls that can sleep (name lookup, opening or closing a tty) run on a thread
 * of their own, so that one stuck device or name server holds up nothing else.
 */
#ifndef BSCD_JOB_H
#define BSCD_JOB_H

#include <pthread.h>
#include <stdbool.h>
#include <sys/queue.h>

struct thread {
	pthread_t id;
	char *stack;
};

/**
 * struct job - embedded in what it works on, which lives until @done
 * @work: runs on the thread, and touches nothing that the loop does meanwhile
 * @done: runs on the loop afterwards, never from inside job_start()
 * @queue: optional; jobs with equal strings run one after another, in order
 * @awaited: the daemon waits for it, a bounded time, before it exits
 * @next: private
 * @thread: private
 * @started: private
 */
struct job {
	void (*work)(struct job *job);
	void (*done)(struct job *job);
	const char *queue;
	bool awaited;

	TAILQ_ENTRY(job) next;
	struct thread thread;
	bool started;
};

void job_init(void);
void job_start(struct job *job);

/* Starts a thread that takes no signals. Returns whether it could. */
bool job_thread(struct thread *thread, void *(*run)(void *arg), void *arg);
/* Waits for such a thread to end, and frees its stack. */
void job_thread_join(struct thread *thread);

#endif
