// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <pthread.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <time.h>
#include <unistd.h>

#include "line/tty_driver.h"

#define SYSFS_PATH_MAX	64
#define INTERRUPT_NS	1000000

/* glibc before 2.41 has no name for this member. */
#ifndef sigev_notify_thread_id
#define sigev_notify_thread_id _sigev_un._tid
#endif

/* Returns the path of a file in the tty's folder in sysfs. */
static const char *sysfs_path(int fd, const char *file, char path[SYSFS_PATH_MAX])
{
	struct stat status;

	if (fstat(fd, &status))
		return "";
	snprintf(path, SYSFS_PATH_MAX, "/sys/dev/char/%u:%u/%s", major(status.st_rdev),
		 minor(status.st_rdev), file);
	return path;
}

u32 tty_driver_limits(int fd)
{
	char path[SYSFS_PATH_MAX], driver[PATH_MAX] = "";
	struct serial_icounter_struct counts;
	u32 limits = 0;

	if (readlink(sysfs_path(fd, "device/driver", path), driver, sizeof(driver) - 1) > 0)
		limits = bsc_driver_limits(basename(driver));
	if (ioctl(fd, TIOCGICOUNT, &counts))
		limits |= BSC_LIMIT_NO_COUNTS;
	return limits;
}

bool tty_driver_is_pty(int fd)
{
	struct stat status;

	return !fstat(fd, &status) && major(status.st_rdev) == UNIX98_PTY_SLAVE_MAJOR;
}

static void interrupted(int signal)
{
}

/*
 * Under CLOCAL, serial_core turns a UART's modem interrupts on only when TIOCMIWAIT is called. It
 * then leaves them on. So we wait for no line at all, and have a timer interrupt that.
 */
void tty_driver_count_changes(int fd)
{
	const struct itimerspec soon = { { 0, INTERRUPT_NS }, { 0, INTERRUPT_NS } };
	const struct sigaction action = { .sa_handler = interrupted };
	struct sigevent event = { .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGRTMIN };
	char path[SYSFS_PATH_MAX];
	sigset_t ours, old;
	timer_t timer;

	event.sigev_notify_thread_id = gettid();
	if (access(sysfs_path(fd, "uartclk", path), F_OK) ||
	    sigaction(SIGRTMIN, &action, NULL) ||
	    timer_create(CLOCK_MONOTONIC, &event, &timer))
		return;
	sigemptyset(&ours);
	sigaddset(&ours, SIGRTMIN);
	pthread_sigmask(SIG_UNBLOCK, &ours, &old);
	if (!timer_settime(timer, 0, &soon, NULL))
		ioctl(fd, TIOCMIWAIT, 0UL);
	timer_delete(timer);
	pthread_sigmask(SIG_SETMASK, &old, NULL);
}

/* The level of RTS and the termination are facts of the board, so they stay as they are. */
static int change_rs485(int fd, bool on, u32 before, u32 after, struct serial_rs485 *mode)
{
	if (ioctl(fd, TIOCGRS485, mode))
		return -errno;
	if (!on && !(mode->flags & SER_RS485_ENABLED))
		return 0;
	mode->flags = on ? mode->flags | SER_RS485_ENABLED : mode->flags & ~SER_RS485_ENABLED;
	if (!(mode->flags & SER_RS485_RTS_AFTER_SEND))
		mode->flags |= SER_RS485_RTS_ON_SEND;
	if (before != RS485_KEEP_DELAY)
		mode->delay_rts_before_send = before;
	if (after != RS485_KEEP_DELAY)
		mode->delay_rts_after_send = after;
	return ioctl(fd, TIOCSRS485, mode) || ioctl(fd, TIOCGRS485, mode) ? -errno : 0;
}

int tty_driver_set_rs485(int fd, bool on, u32 before, u32 after, char *why, size_t why_size)
{
	struct serial_rs485 mode = {};
	int err = change_rs485(fd, on, before, after, &mode);
	bool lacking = err == -ENOTTY || err == -EINVAL;

	if (err && !lacking) {
		snprintf(why, why_size, "cannot set its RS-485 mode: %s", strerror(-err));
		return err;
	}
	if (!on)
		return 0;
	if (lacking || !(mode.flags & SER_RS485_ENABLED)) {
		snprintf(why, why_size, "its driver has no RS-485 mode; leave rs485 out, %s",
			 "and if RTS switches the direction, use duplex = half and wait_cts = off");
		return -ENOTTY;
	}
	if ((before != RS485_KEEP_DELAY && mode.delay_rts_before_send != before) ||
	    (after != RS485_KEEP_DELAY && mode.delay_rts_after_send != after)) {
		snprintf(why, why_size,
			 "its driver cannot do those RS-485 delays (it chose %u and %u ms)",
			 mode.delay_rts_before_send, mode.delay_rts_after_send);
		return -EINVAL;
	}
	return 0;
}
