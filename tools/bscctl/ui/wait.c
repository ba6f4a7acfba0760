// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <signal.h>
#include <time.h>

#include "ui/command.h"
#include "ui/wait.h"

static const int signals[] = { SIGINT, SIGTERM, SIGHUP };
static sig_atomic_t caught;

uint64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

static void note_signal(int number)
{
	__atomic_store_n(&caught, 1, __ATOMIC_RELAXED);
}

void catch_interrupts(void)
{
	struct sigaction action = { .sa_handler = note_signal }, before;

	/* A signal that nohup or the shell has set to be ignored stays ignored. */
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		if (!sigaction(signals[i], NULL, &before) && before.sa_handler != SIG_IGN)
			sigaction(signals[i], &action, NULL);
}

bool interrupted(void)
{
	return __atomic_load_n(&caught, __ATOMIC_RELAXED);
}

void wait_for_any(struct pollfd *watched, nfds_t count, uint64_t deadline)
{
	uint64_t now = now_ms(), left = deadline > now ? deadline - now : 0;
	struct timespec limit = { left / 1000, left % 1000 * 1000000 };
	sigset_t blocked, before;

	/*
	 * Block the signals until ppoll() runs, so that none can arrive between the call of
	 * interrupted() and the wait.
	 */
	sigemptyset(&blocked);
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		sigaddset(&blocked, signals[i]);
	sigprocmask(SIG_BLOCK, &blocked, &before);
	if (!interrupted() &&
	    ppoll(watched, count, deadline == FOR_EVER ? NULL : &limit, &before) < 0 &&
	    errno != EINTR)
		fail(EXIT_FAILED, "cannot wait: %m");
	sigprocmask(SIG_SETMASK, &before, NULL);
}

int wait_for(int fd, short events, uint64_t deadline)
{
	struct pollfd watched = { .fd = fd, .events = events };

	wait_for_any(&watched, 1, deadline);
	return watched.revents;
}
