// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/job.h"
#include "base/loop.h"
#include "lib/alloc.h"

#define STACK_SIZE	(256 * 1024)
#define GUARD_SIZE	(64 * 1024)
#define RETRY_MS	100

static TAILQ_HEAD(job_list, job) jobs = TAILQ_HEAD_INITIALIZER(jobs);
/* This pipe carries the address of each finished job to the loop. */
static int finished[2];
static struct timer retry;

/*
 * We allocate each thread's stack ourselves, because the C library caches its own. It would keep
 * one for each tty that was opened at the same time.
 */
bool job_thread(struct thread *thread, void *(*run)(void *arg), void *arg)
{
	pthread_attr_t attr;
	sigset_t all, old;
	bool started;

	thread->stack = mmap(NULL, GUARD_SIZE + STACK_SIZE, PROT_NONE,
			     MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
	if (thread->stack == MAP_FAILED)
		return false;
	pthread_attr_init(&attr);
	pthread_attr_setstack(&attr, thread->stack + GUARD_SIZE, STACK_SIZE);
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	started = !mprotect(thread->stack + GUARD_SIZE, STACK_SIZE, PROT_READ | PROT_WRITE) &&
		  !pthread_create(&thread->id, &attr, run, arg);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	pthread_attr_destroy(&attr);
	if (!started)
		munmap(thread->stack, GUARD_SIZE + STACK_SIZE);
	return started;
}

void job_thread_join(struct thread *thread)
{
	pthread_join(thread->id, NULL);
	munmap(thread->stack, GUARD_SIZE + STACK_SIZE);
}

static void *run_job(void *arg)
{
	struct job *job = arg;

	job->work(job);
	must(write(finished[1], &arg, sizeof(arg)) > 0 ? arg : NULL);
	return NULL;
}

static bool has_turn(const struct job *job)
{
	const struct job *earlier;

	for (earlier = TAILQ_FIRST(&jobs); job->queue && earlier != job;
	     earlier = TAILQ_NEXT(earlier, next))
		if (earlier->queue && !strcmp(earlier->queue, job->queue))
			return false;
	return true;
}

static void dispatch(void *unused)
{
	struct job *job;

	TAILQ_FOREACH(job, &jobs, next) {
		if (job->started || !has_turn(job))
			continue;
		if (!job_thread(&job->thread, run_job, job)) {
			timer_start(&retry, RETRY_MS);
			return;
		}
		job->started = true;
	}
}

void job_start(struct job *job)
{
	job->started = false;
	TAILQ_INSERT_TAIL(&jobs, job, next);
	if (job->awaited)
		loop_hold();
	dispatch(NULL);
}

static void collect(evutil_socket_t fd, short what, void *unused)
{
	void *address;

	while (read(fd, &address, sizeof(address)) > 0) {
		struct job *job = address;

		job_thread_join(&job->thread);
		TAILQ_REMOVE(&jobs, job, next);
		if (job->awaited)
			loop_release();
		job->done(job);
	}
	dispatch(NULL);
}

void job_init(void)
{
	static struct event event;

	must(pipe2(finished, O_CLOEXEC) ? NULL : finished);
	evutil_make_socket_nonblocking(finished[0]);
	event_assign(&event, loop, finished[0], EV_READ | EV_PERSIST, collect, NULL);
	event_add(&event, NULL);
	timer_init(&retry, dispatch, NULL);
}
