/* SPDX-License-Identifier: GPL-2.0 */
/*
 * pthread_create() sleeps while any thread loads a shared object, as iconv and name lookups do.
 * A slow disk would then stop the loop, so one thread, the starter, creates all the others.
 */
#ifndef BSCD_THREAD_H
#define BSCD_THREAD_H

#include <pthread.h>
#include <stdbool.h>
#include <sys/queue.h>

/* The fields are private. The structure may be moved once the thread's function has begun. */
struct thread {
	STAILQ_ENTRY(thread) next;
	void *(*run)(void *arg);
	void *arg;
	bool begun;
	pthread_t id;
	char *stack;
};

/*
 * Has @run called on a new thread that takes no signals, as soon as one can be had. Returns false
 * only if there is no starter yet, and it cannot be created.
 */
bool thread_start(struct thread *thread, void *(*run)(void *arg), void *arg);
/* Waits for the thread to end, and frees its stack. */
void thread_join(struct thread *thread);
/* Returns whether the thread has ended, and if so frees its stack. The thread must have begun. */
bool thread_try_join(struct thread *thread);

#endif
