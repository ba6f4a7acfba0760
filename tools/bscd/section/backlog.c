// SPDX-License-Identifier: GPL-2.0
#include "section/backlog.h"

static LIST_HEAD(backlog_list, backlog) backlogs;
static TAILQ_HEAD(backlog_queue, backlog) waiting = TAILQ_HEAD_INITIALIZER(waiting);
static uint64_t max_bytes = UINT64_MAX, share, borrowed, total;
static unsigned int count;
/* This is set while @share and @borrowed have to be worked out again. */
static bool stale;

static uint64_t beyond_share(uint64_t bytes)
{
	return bytes > share ? bytes - share : 0;
}

static void recount(void)
{
	const struct backlog *backlog;

	if (!stale)
		return;
	stale = false;
	share = max_bytes / 2 / (count ?: 1);
	borrowed = 0;
	LIST_FOREACH(backlog, &backlogs, next)
		borrowed += beyond_share(backlog->bytes);
}

static void wake(struct backlog *backlog)
{
	if (backlog && backlog->refused)
		timer_start(&backlog->wake, 0);
}

static void shares_changed(void)
{
	struct backlog *backlog;

	stale = true;
	TAILQ_FOREACH(backlog, &waiting, turn)
		wake(backlog);
}

static void set_bytes(struct backlog *backlog, uint64_t bytes)
{
	borrowed += beyond_share(bytes) - beyond_share(backlog->bytes);
	total += bytes - backlog->bytes;
	backlog->bytes = bytes;
}

void backlog_init(struct backlog *backlog, const uint64_t *limit, void (*retry)(void *arg),
		  void *arg)
{
	*backlog = (struct backlog){ .limit = limit };
	timer_init(&backlog->wake, retry, arg);
	LIST_INSERT_HEAD(&backlogs, backlog, next);
	count++;
	shares_changed();
}

void backlog_free(struct backlog *backlog)
{
	backlog_cancel(backlog);
	set_bytes(backlog, 0);
	LIST_REMOVE(backlog, next);
	count--;
	shares_changed();
}

static void leave_queue(struct backlog *backlog)
{
	if (!backlog->queued)
		return;
	backlog->queued = false;
	TAILQ_REMOVE(&waiting, backlog, turn);
	wake(TAILQ_FIRST(&waiting));
}

void backlog_cancel(struct backlog *backlog)
{
	leave_queue(backlog);
	backlog->refused = false;
	timer_stop(&backlog->wake);
}

/* The pool lends in the order of asking, or small messages could starve a large one. */
static bool pool_lends(const struct backlog *backlog, uint64_t bytes)
{
	if (!TAILQ_EMPTY(&waiting) && TAILQ_FIRST(&waiting) != backlog)
		return false;
	return !borrowed || borrowed + bytes <= max_bytes / 2;
}

bool backlog_admit(struct backlog *backlog, uint64_t bytes)
{
	uint64_t loan;

	recount();
	loan = beyond_share(backlog->bytes + bytes) - beyond_share(backlog->bytes);
	backlog->refused = true;
	if (backlog->bytes >= *backlog->limit) {
		leave_queue(backlog);
		return false;
	}
	if (loan && !pool_lends(backlog, loan)) {
		if (!backlog->queued)
			TAILQ_INSERT_TAIL(&waiting, backlog, turn);
		backlog->queued = true;
		return false;
	}
	backlog_cancel(backlog);
	set_bytes(backlog, backlog->bytes + bytes);
	return true;
}

void backlog_release(struct backlog *backlog, uint64_t bytes)
{
	recount();
	if (beyond_share(backlog->bytes))
		wake(TAILQ_FIRST(&waiting));
	set_bytes(backlog, backlog->bytes - bytes);
	wake(backlog);
}

void backlog_set_max(uint64_t bytes)
{
	max_bytes = bytes;
	shares_changed();
}

uint64_t backlog_max(void)
{
	return max_bytes;
}

uint64_t backlog_total(void)
{
	return total;
}
