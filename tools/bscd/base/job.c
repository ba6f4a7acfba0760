// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/job.h"
#include "base/loop.h"
#include "lib/alloc.h"

#define REAP_MS 10

/* This is a thread whose job is done, but which has not quite ended. */
struct ending {
	SLIST_ENTRY(ending) next;
	struct thread thread;
};

static struct job_list running = TAILQ_HEAD_INITIALIZER(running);
static SLIST_HEAD(ending_list, ending) endings;
static struct timer reaper;
/* This tree holds the last job of each queue. */
static void *queues;
/* Jobs that name no pool go through this one, which has no limit. */
static struct job_pool unlimited;
static bool hurried;
/* This pipe carries the address of each finished job to the loop. */
static int finished[2];

/* A thread may lose the processor just before it ends, so the loop does not wait for that. */
static void reap(void *unused)
{
	struct ending **link = &SLIST_FIRST(&endings), *ending;

	while ((ending = *link)) {
		if (!thread_try_join(&ending->thread)) {
			link = &SLIST_NEXT(ending, next);
			continue;
		}
		*link = SLIST_NEXT(ending, next);
		free(ending);
	}
	if (!SLIST_EMPTY(&endings) && !timer_running(&reaper))
		timer_start(&reaper, REAP_MS);
}

static void *run_job(void *arg)
{
	struct job *job = arg;

	job->work(job);
	must(write(finished[1], &arg, sizeof(arg)) > 0 ? arg : NULL);
	return NULL;
}

static struct job_pool *pool_of(const struct job *job)
{
	return job->pool ?: &unlimited;
}

static bool has_room(const struct job_pool *pool)
{
	return pool == &unlimited || hurried || pool->counted < JOB_POOL_WIDTH;
}

/* If thread_start() fails, the pool's timer brings another try. */
static void dispatch(struct job_pool *pool)
{
	struct job *job;

	while ((job = TAILQ_FIRST(&pool->waiting)) && has_room(pool) &&
	       thread_start(&job->thread, run_job, job)) {
		TAILQ_REMOVE(&pool->waiting, job, next);
		TAILQ_INSERT_TAIL(&running, job, next);
		job->started_at = loop_now();
		job->round = pool->round;
		pool->counted++;
	}
	if (!job)
		timer_stop(&pool->patience);
	else if (!timer_running(&pool->patience))
		timer_start(&pool->patience, JOB_POOL_PATIENCE_MS);
}

static void lose_patience(void *arg)
{
	struct job_pool *pool = arg;

	pool->round++;
	pool->counted = 0;
	dispatch(pool);
}

static void enter_pool(struct job *job)
{
	struct job_pool *pool = pool_of(job);

	if (!pool->patience.expired) {
		TAILQ_INIT(&pool->waiting);
		timer_init(&pool->patience, lose_patience, pool);
	}
	TAILQ_INSERT_TAIL(&pool->waiting, job, next);
	dispatch(pool);
}

static void leave_pool(const struct job *job)
{
	struct job_pool *pool = pool_of(job);

	if (job->round == pool->round)
		pool->counted--;
	timer_stop(&pool->patience);
	dispatch(pool);
}

static int by_queue(const void *a, const void *b)
{
	return strcmp(((const struct job *)a)->queue, ((const struct job *)b)->queue);
}

void job_start(struct job *job)
{
	struct job **last = job->queue ? must(tsearch(job, &queues, by_queue)) : &job;

	job->started_at = 0;
	job->follower = NULL;
	if (job->awaited)
		loop_hold();
	if (*last == job) {
		enter_pool(job);
		return;
	}
	(*last)->follower = job;
	*last = job;
}

static void finish(struct job *job)
{
	struct ending *ending = zalloc(sizeof(*ending));

	ending->thread = job->thread;
	SLIST_INSERT_HEAD(&endings, ending, next);
	TAILQ_REMOVE(&running, job, next);
	leave_pool(job);
	if (job->follower)
		enter_pool(job->follower);
	else if (job->queue)
		tdelete(job, &queues, by_queue);
	if (job->awaited)
		loop_release();
	job->done(job);
}

/* Taking one job in each turn of the loop lets the lines be served between them. */
static void collect(evutil_socket_t fd, short what, void *unused)
{
	void *address;

	if (read(fd, &address, sizeof(address)) > 0)
		finish(address);
	reap(NULL);
}

void job_hurry(void)
{
	hurried = true;
}

void job_init(void)
{
	static struct event event;

	must(pipe2(finished, O_CLOEXEC) ? NULL : finished);
	evutil_make_socket_nonblocking(finished[0]);
	event_assign(&event, loop, finished[0], EV_READ | EV_PERSIST, collect, NULL);
	event_add(&event, NULL);
	timer_init(&reaper, reap, NULL);
}
