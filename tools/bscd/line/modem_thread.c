// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "base/loop.h"
#include "base/thread.h"
#include "lib/alloc.h"
#include "line/modem_thread.h"

#define SAMPLE_TRIES 3

/* A request is all that has been asked for since the thread last looked. */
struct request {
	int up, down;
	bool read, stop;
	uint64_t number, made_at;
};

/**
 * struct modem_thread - the thread of one tty
 * @fd: the tty, or the error of @open_tty; only the thread touches it once that has started
 * @open_tty: is NULL for a tty that is not ours to open and close
 * @arg: its argument
 * @thread: has been asked for if @started
 * @started: see @thread
 * @lock: guards the fields below
 * @changed: is signalled for each request and each answer
 * @next: what the thread does next, unless its number is @taken
 * @taken: the number of the request that the thread took last
 * @taken_at: when that request was made
 * @answered: the number of the last request that it has finished
 * @last_write: the number of the last request that changes an output
 * @retry: the changes that have failed, and are to be tried again
 * @late: the thread has missed MODEM_PROMPT_MS, and has not been prompt since
 * @reading: the last good reading
 * @read_err: the result of the last attempt to read
 * @read_number: the request that this attempt answered
 * @read_at: when it ended
 */
struct modem_thread {
	int fd;
	int (*open_tty)(void *arg);
	void *arg;
	struct thread thread;
	bool started;

	pthread_mutex_t lock;
	pthread_cond_t changed;
	struct request next, retry;
	uint64_t taken, taken_at, answered, last_write;
	bool late;
	struct modem_reading reading;
	int read_err;
	uint64_t read_number, read_at;
};

static int change_outputs(int fd, int up, int down)
{
	if (fd < 0)
		return fd;
	if ((down && ioctl(fd, TIOCMBIC, &down)) || (up && ioctl(fd, TIOCMBIS, &up)))
		return -errno;
	return 0;
}

static void read_counts(int fd, struct serial_icounter_struct *counts)
{
	if (ioctl(fd, TIOCGICOUNT, counts))
		memset(counts, 0, sizeof(*counts));
}

static bool same_changes(const struct serial_icounter_struct *a,
			 const struct serial_icounter_struct *b)
{
	return a->cts == b->cts && a->dsr == b->dsr && a->dcd == b->dcd && a->rng == b->rng;
}

/* Reads the lines together with their counts. An edge between the two would look like a pulse. */
static int sample(int fd, struct modem_reading *reading)
{
	struct serial_icounter_struct before;

	if (fd < 0)
		return fd;
	reading->began_at = loop_now();
	read_counts(fd, &reading->counts);
	for (int i = 0; i < SAMPLE_TRIES; i++) {
		before = reading->counts;
		if (ioctl(fd, TIOCMGET, &reading->lines))
			return -errno;
		read_counts(fd, &reading->counts);
		if (same_changes(&before, &reading->counts))
			break;
	}
	return 0;
}

static void note_write(struct modem_thread *modem, const struct request *request, int err)
{
	int outputs = request->up | request->down;
	bool lasting = err == -ENOTTY || err == -EINVAL || modem->fd < 0;

	modem->reading.failed = (modem->reading.failed & ~outputs) | (err ? outputs : 0);
	if (err)
		modem->reading.write_err = err;
	modem->retry = err && !lasting ? *request : (struct request){};
}

/* Carries a request out. The lock is held, but not while the driver is called. */
static void serve(struct modem_thread *modem, const struct request *request)
{
	struct modem_reading reading = modem->reading;
	int err = 0, write_err;

	pthread_mutex_unlock(&modem->lock);
	if (modem->open_tty && !modem->answered)
		modem->fd = modem->open_tty(modem->arg);
	write_err = change_outputs(modem->fd, request->up, request->down);
	if (request->read && !request->stop)
		err = sample(modem->fd, &reading);
	if (request->stop && modem->open_tty && modem->fd >= 0)
		close(modem->fd);
	pthread_mutex_lock(&modem->lock);

	if (request->read) {
		if (!err)
			modem->reading = reading;
		modem->read_err = err;
		modem->read_number = request->number;
		modem->read_at = loop_now();
	}
	note_write(modem, request, write_err);
	modem->answered = request->number;
	modem->late = loop_now() - request->made_at >= MODEM_PROMPT_MS;
	pthread_cond_broadcast(&modem->changed);
}

/* Makes ->next a request that the thread has yet to take, and returns its number. */
static uint64_t open_request(struct modem_thread *modem)
{
	if (modem->next.number == modem->taken) {
		modem->next.number++;
		modem->next.made_at = loop_now();
	}
	return modem->next.number;
}

/* Returns false if @until has passed. */
static bool await_change(struct modem_thread *modem, uint64_t until)
{
	const struct timespec deadline = { until / 1000, until % 1000 * 1000000 };

	return !pthread_cond_timedwait(&modem->changed, &modem->lock, &deadline);
}

/* Waits for a request, or for the time to try again. Failed changes go with it unless undone. */
static struct request take_request(struct modem_thread *modem)
{
	uint64_t retry_at = loop_now() + MODEM_RETRY_MS;
	struct request request;

	while (modem->next.number == modem->taken) {
		if (!modem->retry.up && !modem->retry.down)
			pthread_cond_wait(&modem->changed, &modem->lock);
		else if (!await_change(modem, retry_at))
			open_request(modem);
	}
	request = modem->next;
	request.up |= modem->retry.up & ~modem->next.down;
	request.down |= modem->retry.down & ~modem->next.up;
	modem->next = (struct request){ .number = request.number };
	modem->taken = request.number;
	modem->taken_at = request.made_at;
	return request;
}

static void *run(void *arg)
{
	struct modem_thread *modem = arg;
	struct request request;

	pthread_mutex_lock(&modem->lock);
	do {
		request = take_request(modem);
		serve(modem, &request);
	} while (!request.stop);
	pthread_mutex_unlock(&modem->lock);
	return NULL;
}

/* Hands what the caller has put in ->next to the thread. Returns whether it has been answered. */
static bool submit(struct modem_thread *modem, bool wait)
{
	uint64_t number = open_request(modem), until = loop_now() + MODEM_PROMPT_MS;

	/* Until a thread can be had, the request waits as it would for a hung port. */
	if (!modem->started)
		modem->started = thread_start(&modem->thread, run, modem);
	pthread_cond_broadcast(&modem->changed);

	while (wait && !modem->late && modem->answered < number)
		if (!await_change(modem, until))
			modem->late = modem->answered < number;
	return modem->answered >= number;
}

static bool has_hung(const struct modem_thread *modem)
{
	uint64_t since = modem->answered < modem->taken ? modem->taken_at : modem->next.made_at;

	return modem->answered < modem->next.number && loop_now() - since >= MODEM_HUNG_MS;
}

int modem_thread_read(struct modem_thread *modem, bool wait, struct modem_reading *reading)
{
	int err;

	pthread_mutex_lock(&modem->lock);
	modem->next.read = true;
	submit(modem, wait);
	*reading = modem->reading;
	if (modem->read_number && modem->read_number >= modem->last_write &&
	    loop_now() - modem->read_at < MODEM_RECENT_MS)
		err = modem->read_err;
	else
		err = has_hung(modem) ? -ETIMEDOUT : -EAGAIN;
	pthread_mutex_unlock(&modem->lock);
	return err;
}

int modem_thread_write(struct modem_thread *modem, int up, int down)
{
	int err = 0;

	pthread_mutex_lock(&modem->lock);
	modem->next.up = (modem->next.up & ~down) | up;
	modem->next.down = (modem->next.down & ~up) | down;
	if (submit(modem, true) && modem->reading.failed & (up | down))
		err = modem->reading.write_err;
	modem->last_write = modem->next.number;
	pthread_mutex_unlock(&modem->lock);
	return err;
}

static bool ask_to_stop(struct modem_thread *modem, bool wait)
{
	bool ended = true;

	pthread_mutex_lock(&modem->lock);
	if (modem->started) {
		modem->next.stop = true;
		ended = submit(modem, wait);
	}
	pthread_mutex_unlock(&modem->lock);
	return ended;
}

bool modem_thread_stop(struct modem_thread *modem)
{
	return ask_to_stop(modem, true);
}

void modem_thread_free(struct modem_thread *modem)
{
	if (!modem)
		return;
	ask_to_stop(modem, false);
	if (modem->started)
		thread_join(&modem->thread);
	pthread_cond_destroy(&modem->changed);
	pthread_mutex_destroy(&modem->lock);
	free(modem);
}

struct modem_thread *modem_thread_new(int fd)
{
	struct modem_thread *modem = zalloc(sizeof(*modem));
	pthread_condattr_t attr;

	modem->fd = fd;
	pthread_mutex_init(&modem->lock, NULL);
	pthread_condattr_init(&attr);
	pthread_condattr_setclock(&attr, CLOCK_MONOTONIC);
	pthread_cond_init(&modem->changed, &attr);
	pthread_condattr_destroy(&attr);
	return modem;
}

struct modem_thread *modem_thread_open(int (*open_tty)(void *arg), void *arg)
{
	struct modem_thread *modem = modem_thread_new(-1);

	modem->open_tty = open_tty;
	modem->arg = arg;
	return modem;
}
