/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A backlog counts the bytes that wait in the daemon for one line. Each has a limit of its own,
 * and max_backlog bounds their sum.
 *
 * Half of max_backlog is divided equally into shares, one for each backlog. The other half is a
 * pool, from which backlogs borrow in turn to go beyond their shares. A backlog that is within
 * its share therefore never waits for another.
 */
#ifndef BSCD_BACKLOG_H
#define BSCD_BACKLOG_H

#include <sys/queue.h>

#include "base/loop.h"

/**
 * struct backlog - the owner may read @bytes
 * @bytes: what is held now
 * @limit: nothing more is admitted once @bytes has reached this
 * @next: links all backlogs
 * @turn: links those that wait for the pool, if @queued
 * @queued: it waits for the pool
 * @refused: the owner waits to be told that there may be room
 * @wake: tells the owner
 */
struct backlog {
	uint64_t bytes;
	const uint64_t *limit;

	LIST_ENTRY(backlog) next;
	TAILQ_ENTRY(backlog) turn;
	bool queued, refused;
	struct timer wake;
};

/* After backlog_admit() has refused, @retry is called from the loop when it is worth retrying. */
void backlog_init(struct backlog *backlog, const uint64_t *limit, void (*retry)(void *arg),
		  void *arg);
void backlog_free(struct backlog *backlog);

/* Adds @bytes if there is room. A message larger than the pool waits until the pool is empty. */
bool backlog_admit(struct backlog *backlog, uint64_t bytes);
/* The owner no longer wants the room that it was refused. */
void backlog_cancel(struct backlog *backlog);
void backlog_release(struct backlog *backlog, uint64_t bytes);

void backlog_set_max(uint64_t bytes);
uint64_t backlog_max(void);
/* Returns the sum of all backlogs. */
uint64_t backlog_total(void);

#endif
