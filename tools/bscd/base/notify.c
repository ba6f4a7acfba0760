// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "base/log.h"
#include "base/notify.h"

#define FEEDS_PER_PERIOD 3

/* The socket is opened once, so that a lack of descriptors cannot stop the watchdog's pings. */
static int fd = -1;
static struct sockaddr_un manager = { .sun_family = AF_UNIX };
static socklen_t manager_len;
static struct timer watchdog;
static uint32_t feed_ms;

void notify(const char *state)
{
	if (fd >= 0 && sendto(fd, state, strlen(state), MSG_NOSIGNAL, (struct sockaddr *)&manager,
			      manager_len) < 0)
		log_message(NULL, LEVEL_WARNING, "cannot reach the service manager: %m");
}

void notify_reloading(void)
{
	struct timespec now;
	char state[64];

	clock_gettime(CLOCK_MONOTONIC, &now);
	snprintf(state, sizeof(state), "RELOADING=1\nMONOTONIC_USEC=%llu",
		 now.tv_sec * 1000000ULL + now.tv_nsec / 1000);
	notify(state);
}

static void feed(void *unused)
{
	notify("WATCHDOG=1");
	timer_start(&watchdog, feed_ms);
}

void notify_init(void)
{
	const char *path = getenv("NOTIFY_SOCKET"), *pid = getenv("WATCHDOG_PID");
	const char *period = getenv("WATCHDOG_USEC");

	if (!path || (path[0] != '/' && path[0] != '@') || strlen(path) >= sizeof(manager.sun_path))
		return;
	memcpy(manager.sun_path, path, strlen(path));
	if (path[0] == '@')
		manager.sun_path[0] = '\0';
	manager_len = offsetof(struct sockaddr_un, sun_path) + strlen(path);
	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (!period || (pid && atol(pid) != getpid()))
		return;
	feed_ms = strtoull(period, NULL, 10) / 1000 / FEEDS_PER_PERIOD;
	timer_init(&watchdog, feed, NULL);
	if (feed_ms)
		timer_start(&watchdog, feed_ms);
}
