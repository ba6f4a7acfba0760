// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/thread.h"

#define STACK_SIZE	(256 * 1024)
#define GUARD_SIZE	(64 * 1024)
#define RETRY_US	250000

/* @lock guards @wanted, @has_starter and each ->begun. ->id never changes once ->begun is set. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t one_wanted = PTHREAD_COND_INITIALIZER;
static pthread_cond_t one_begun = PTHREAD_COND_INITIALIZER;
static STAILQ_HEAD(thread_list, thread) wanted = STAILQ_HEAD_INITIALIZER(wanted);
static bool has_starter;

static void *begin(void *arg)
{
	struct thread *thread = arg;

	pthread_mutex_lock(&lock);
	thread->id = pthread_self();
	thread->begun = true;
	pthread_cond_broadcast(&one_begun);
	pthread_mutex_unlock(&lock);
	return thread->run(thread->arg);
}

static void free_stack(struct thread *thread)
{
	munmap(thread->stack, GUARD_SIZE + STACK_SIZE);
}

/*
 * We allocate each thread's stack ourselves, because the C library caches its own. It would keep
 * one for each tty that was opened at the same time. Once the new thread runs, its owner may free
 * @thread, so this function does not touch @thread after a success.
 */
static bool create(struct thread *thread)
{
	pthread_attr_t attr;
	sigset_t all, old;
	pthread_t id;
	bool created;

	thread->stack = mmap(NULL, GUARD_SIZE + STACK_SIZE, PROT_NONE,
			     MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
	if (thread->stack == MAP_FAILED)
		return false;
	pthread_attr_init(&attr);
	pthread_attr_setstack(&attr, thread->stack + GUARD_SIZE, STACK_SIZE);
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	created = !mprotect(thread->stack + GUARD_SIZE, STACK_SIZE, PROT_READ | PROT_WRITE) &&
		  !pthread_create(&id, &attr, begin, thread);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	pthread_attr_destroy(&attr);
	if (!created)
		free_stack(thread);
	return created;
}

static struct thread *take_wanted(void)
{
	struct thread *thread;

	pthread_mutex_lock(&lock);
	while (!(thread = STAILQ_FIRST(&wanted)))
		pthread_cond_wait(&one_wanted, &lock);
	STAILQ_REMOVE_HEAD(&wanted, next);
	pthread_mutex_unlock(&lock);
	return thread;
}

static void *run_starter(void *unused)
{
	for (;;) {
		struct thread *thread = take_wanted();

		while (!create(thread))
			usleep(RETRY_US);
	}
	return NULL;
}

bool thread_start(struct thread *thread, void *(*run)(void *arg), void *arg)
{
	static struct thread starter = { .run = run_starter };
	bool accepted;

	*thread = (struct thread){ .run = run, .arg = arg };
	pthread_mutex_lock(&lock);
	/* The starter is the first thread, so no other can be loading anything yet. */
	if (!has_starter)
		has_starter = create(&starter);
	accepted = has_starter;
	if (accepted)
		STAILQ_INSERT_TAIL(&wanted, thread, next);
	pthread_mutex_unlock(&lock);
	pthread_cond_signal(&one_wanted);
	return accepted;
}

void thread_join(struct thread *thread)
{
	pthread_mutex_lock(&lock);
	while (!thread->begun)
		pthread_cond_wait(&one_begun, &lock);
	pthread_mutex_unlock(&lock);
	pthread_join(thread->id, NULL);
	free_stack(thread);
}

bool thread_try_join(struct thread *thread)
{
	if (pthread_tryjoin_np(thread->id, NULL))
		return false;
	free_stack(thread);
	return true;
}
