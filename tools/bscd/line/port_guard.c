// SPDX-License-Identifier: GPL-2.0
#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/job.h"
#include "lib/alloc.h"
#include "line/port_guard.h"
#include "line/transport.h"
#include "line/tty_driver.h"
#include "section/section.h"

/* Signs of a change are gathered for this long, since ordinary output gives them too. */
#define LOOK_MS 500

/**
 * struct port_guard - the settings that one tty must keep
 * @fd: the tty
 * @tty: its name
 * @wanted: its settings when the guard was made
 * @counts: the tty must count the changes of its modem lines
 * @section: gets the log; NULL unless the guard has been started and not yet freed
 * @wakeups: watches a plain tty, or is NULL
 * @timer: starts @job
 * @job: looks at the settings, and owns the fields below meanwhile
 * @job_fd: the job's own descriptor, which lets it outlast the port; -1 while there is no job
 * @found: the settings that the job found
 * @changed: their speed or format was wrong
 * @err: why they could not be put back, or 0
 */
struct port_guard {
	int fd;
	char tty[PORT_PATH_MAX];
	struct termios2 wanted;
	bool counts;
	struct section *section;
	struct event *wakeups;
	struct timer timer;
	struct job job;
	int job_fd;
	struct termios2 found;
	bool changed;
	int err;
};

static bool differ(const struct termios2 *a, const struct termios2 *b)
{
	return a->c_ospeed != b->c_ospeed || a->c_ispeed != b->c_ispeed ||
	       (a->c_cflag ^ b->c_cflag) & (CSIZE | PARENB | PARODD | CMSPAR | CSTOPB);
}

/* Whoever changed the speed may also have turned on echo, so all settings are put back. */
static void look_work(struct job *job)
{
	struct port_guard *guard = container_of(job, struct port_guard, job);

	guard->changed = !ioctl(guard->job_fd, TCGETS2, &guard->found) &&
			 differ(&guard->found, &guard->wanted);
	if (guard->changed) {
		guard->wanted.c_line = guard->found.c_line;
		guard->err = ioctl(guard->job_fd, TCSETS2, &guard->wanted) ? errno : 0;
		if (guard->counts)
			tty_driver_count_changes(guard->job_fd);
	}
	close(guard->job_fd);
}

static void look_done(struct job *job)
{
	struct port_guard *guard = container_of(job, struct port_guard, job);
	char text[TTY_FORMAT_TEXT_MAX];

	guard->job_fd = -1;
	if (!guard->section)
		free(guard);
	else if (guard->changed)
		log_warning(guard->section, "another program set %s to %u bit/s, %s; %s%s",
			    guard->tty, guard->found.c_ospeed,
			    tty_format_text(tty_format_of(guard->found.c_cflag), text),
			    guard->err ? "cannot undo that: " : "its settings were put back",
			    guard->err ? strerror(guard->err) : "");
}

static void look(void *arg)
{
	struct port_guard *guard = arg;

	if (guard->job_fd < 0) {
		guard->job_fd = fcntl(guard->fd, F_DUPFD_CLOEXEC, 0);
		if (guard->job_fd >= 0) {
			job_start(&guard->job);
			return;
		}
	}
	timer_start(&guard->timer, LOOK_MS);
}

static void woken(evutil_socket_t fd, short what, void *guard)
{
	port_guard_alert(guard);
}

struct port_guard *port_guard_new(int fd, const char *tty, bool counts)
{
	struct port_guard *guard = zalloc(sizeof(*guard));
	static struct job_pool looks;

	guard->fd = fd;
	guard->counts = counts;
	guard->job = (struct job){ .work = look_work, .done = look_done, .pool = &looks };
	guard->job_fd = -1;
	snprintf(guard->tty, sizeof(guard->tty), "%s", tty);
	if (!ioctl(fd, TCGETS2, &guard->wanted))
		return guard;
	free(guard);
	return NULL;
}

void port_guard_start(struct port_guard *guard, struct section *section, bool plain)
{
	int copy;

	if (!guard)
		return;
	guard->section = section;
	timer_init(&guard->timer, look, guard);
	if (!plain)
		return;
	/* libevent cannot watch one descriptor for both edges and levels. */
	copy = fcntl(guard->fd, F_DUPFD_CLOEXEC, 0);
	if (copy < 0) {
		log_warning(section, "cannot watch the speed of %s: %s", guard->tty,
			    strerror(errno));
		return;
	}
	guard->wakeups = must(event_new(loop, copy, EV_WRITE | EV_ET | EV_PERSIST, woken, guard));
	loop_watch(guard->wakeups, true);
}

void port_guard_alert(struct port_guard *guard)
{
	if (guard && !timer_running(&guard->timer))
		timer_start(&guard->timer, LOOK_MS);
}

void port_guard_free(struct port_guard *guard)
{
	if (!guard)
		return;
	if (guard->section)
		timer_stop(&guard->timer);
	guard->section = NULL;
	if (guard->wakeups) {
		int copy = event_get_fd(guard->wakeups);

		event_free(guard->wakeups);
		close(copy);
	}
	if (guard->job_fd < 0)
		free(guard);
}
