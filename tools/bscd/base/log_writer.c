// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <event2/buffer.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

#include "base/log_writer.h"
#include "base/thread.h"
#include "lib/alloc.h"

/* @lock guards the rest. Bytes stay in @backlog until they are written. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static struct evbuffer *backlog;
static unsigned long dropped;
static struct thread writer;
static bool journal, running;

static bool stderr_is_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	struct stat st;
	char own[48];

	if (!stream || fstat(STDERR_FILENO, &st))
		return false;
	snprintf(own, sizeof(own), "%ju:%ju", (uintmax_t)st.st_dev, (uintmax_t)st.st_ino);
	return !strcmp(stream, own);
}

static void append(int priority, const char *name, const char *text)
{
	if (journal)
		evbuffer_add_printf(backlog, "<%d>", priority);
	evbuffer_add_printf(backlog, "%s: %s\n", name, text);
}

/* Returns how many bytes were written, or were dropped because they never can be. */
static size_t write_some(const char *data, size_t len)
{
	struct pollfd out = { .fd = STDERR_FILENO, .events = POLLOUT };
	ssize_t written = write(STDERR_FILENO, data, len);

	if (written >= 0)
		return written;
	return errno == EAGAIN && poll(&out, 1, -1) > 0 ? 0 : len;
}

static void *run_writer(void *unused)
{
	char chunk[4096];

	pthread_mutex_lock(&lock);
	for (;;) {
		ssize_t len = evbuffer_copyout(backlog, chunk, sizeof(chunk));

		if (len > 0) {
			pthread_mutex_unlock(&lock);
			len = write_some(chunk, len);
			pthread_mutex_lock(&lock);
			evbuffer_drain(backlog, len);
		} else if (dropped) {
			snprintf(chunk, sizeof(chunk),
				 "%lu log lines were lost: standard error was not read", dropped);
			append(LOG_WARNING, "bscd", chunk);
			dropped = 0;
		} else {
			pthread_cond_broadcast(&changed);
			pthread_cond_wait(&changed, &lock);
		}
	}
	return NULL;
}

void log_writer_put(int priority, const char *name, const char *text)
{
	pthread_mutex_lock(&lock);
	if (!backlog) {
		backlog = must(evbuffer_new());
		journal = stderr_is_journal();
	}
	if (!running)
		running = thread_start(&writer, run_writer, NULL);
	if (evbuffer_get_length(backlog) < LOG_BACKLOG_MAX)
		append(priority, name, text);
	else
		dropped++;
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
}

void log_writer_flush(void)
{
	struct timespec limit;

	clock_gettime(CLOCK_MONOTONIC, &limit);
	limit.tv_sec++;
	pthread_mutex_lock(&lock);
	while (backlog && evbuffer_get_length(backlog))
		if (pthread_cond_clockwait(&changed, &lock, CLOCK_MONOTONIC, &limit))
			break;
	pthread_mutex_unlock(&lock);
}
