// SPDX-License-Identifier: GPL-2.0
/* These tests check how the daemon keeps long work off its loop: jobs, their pools, and chores. */
#include <semaphore.h>

#include "kselftest_harness.h"
#include "base/chore.h"
#include "base/job.h"

#define JOBS (3 * JOB_POOL_WIDTH)

static struct job jobs[JOBS];
static sem_t release;
static int order[JOBS], ended, steps;
static int creations, refused_creation;

/* The linker sends the daemon's calls of pthread_create() here, so that one of them can fail. */
typeof(pthread_create) __real_pthread_create, __wrap_pthread_create;

int __wrap_pthread_create(pthread_t *id, const pthread_attr_t *attr, void *(*run)(void *arg),
			  void *arg)
{
	return ++creations == refused_creation ? EAGAIN : __real_pthread_create(id, attr, run, arg);
}

static void wait_for_release(struct job *job)
{
	sem_wait(&release);
}

static void note_end(struct job *job)
{
	order[ended++] = job - jobs;
}

static void start_jobs(struct job_pool *pool, const char *queue)
{
	loop_init();
	job_init();
	sem_init(&release, 0, 0);
	for (int i = 0; i < JOBS; i++) {
		jobs[i] = (struct job){
			.work = wait_for_release, .done = note_end, .pool = pool, .queue = queue,
		};
		job_start(&jobs[i]);
	}
}

static int started(void)
{
	int count = 0;

	for (int i = 0; i < JOBS; i++)
		count += !!jobs[i].started_at;
	return count;
}

static void finish_jobs(void)
{
	for (int i = 0; i < JOBS; i++)
		sem_post(&release);
	while (ended < JOBS)
		event_base_loop(loop, EVLOOP_ONCE);
}

TEST(a_pool_runs_a_few_jobs_at_a_time_and_all_in_the_end)
{
	static struct job_pool pool;

	start_jobs(&pool, NULL);
	EXPECT_EQ(JOB_POOL_WIDTH, started());
	finish_jobs();
}

TEST(stuck_jobs_do_not_hold_up_their_pool)
{
	static struct job_pool pool;

	start_jobs(&pool, NULL);
	while (started() == JOB_POOL_WIDTH)
		event_base_loop(loop, EVLOOP_ONCE);
	EXPECT_EQ(2 * JOB_POOL_WIDTH, started());
	EXPECT_EQ(0, ended);
	finish_jobs();
}

TEST(the_jobs_of_a_queue_run_one_at_a_time_and_in_order)
{
	start_jobs(NULL, "tty");
	EXPECT_EQ(1, started());
	finish_jobs();
	for (int i = 0; i < JOBS; i++)
		EXPECT_EQ(i, order[i]);
}

static void check_one_refusal(struct __test_metadata *_metadata, int creation)
{
	refused_creation = creation;
	start_jobs(NULL, "tty");
	finish_jobs();
	/* There was one call for each job, one for the starter, and the one that failed. */
	EXPECT_EQ(JOBS + 2, creations);
}

TEST(a_job_runs_though_the_starter_cannot_be_had_at_first)
{
	check_one_refusal(_metadata, 1);
}

TEST(a_job_runs_though_its_thread_cannot_be_had_at_first)
{
	check_one_refusal(_metadata, 2);
}

static enum chore_effort count_step(struct chore *chore)
{
	return ++steps > 1000 ? CHORE_FINISHED : CHORE_SECTION;
}

static void chore_ended(struct chore *chore)
{
	ended++;
}

static void note_steps(evutil_socket_t fd, short what, void *seen)
{
	*(int *)seen = steps;
}

TEST(a_descriptor_is_served_between_the_turns_of_a_chore)
{
	struct event writable;
	struct chore chore;
	int ends[2], seen = 0;

	loop_init();
	chore_init(&chore, count_step, chore_ended);
	chore_start(&chore);
	while (!steps)
		event_base_loop(loop, EVLOOP_ONCE);
	ASSERT_EQ(0, pipe(ends));
	event_assign(&writable, loop, ends[1], EV_WRITE, note_steps, &seen);
	event_add(&writable, NULL);
	while (!ended)
		event_base_loop(loop, EVLOOP_ONCE);
	EXPECT_GT(seen, 0);
	EXPECT_LE(seen, 2 * CHORE_TURN / CHORE_SECTION);
}

TEST_HARNESS_MAIN
