// SPDX-License-Identifier: LGPL-2.1-or-later
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "process.h"
#include "tty_lock.h"

#define LOCK_PREFIX	"/run/lock/LCK.."
#define DEV		"/dev/"
/* The kernel gives no process a higher id than this. */
#define PID_LIMIT	(4 * 1024 * 1024)
/* A lock file that names nobody is taken to be still being written for this many seconds. */
#define WRITING_S	2

/* This holds the names of one attempt to open a port. An unused one of @files is empty. */
struct attempt {
	const char *path;
	char device[PATH_MAX];
	char files[TTY_LOCK_NAMES][sizeof("/run/lock/") + NAME_MAX];
	char *why;
	size_t why_size;
};

pid_t tty_lock_parse(const void *data, size_t len)
{
	char text[32] = "", *end;
	int binary;
	long pid;

	memcpy(text, data, len < sizeof(text) ? len : sizeof(text) - 1);
	pid = strtol(text, &end, 10);
	if (*end && *end != ' ' && *end != '\n')
		pid = 0;
	/* Old programs write the id in binary, and its top byte is then always 0. */
	if (len == sizeof(binary) && memchr(data, 0, len)) {
		memcpy(&binary, data, len);
		pid = binary;
	}
	return pid > 0 && pid <= PID_LIMIT ? pid : 0;
}

/* As minicom and ser2net do, this turns /dev/pts/3 into LCK..pts_3. */
static void name_file(char *file, size_t size, const char *path)
{
	if (strncmp(path, DEV, strlen(DEV)) ||
	    snprintf(file, size, LOCK_PREFIX "%s", path + strlen(DEV)) >= (int)size) {
		*file = '\0';
		return;
	}
	for (char *c = file + strlen(LOCK_PREFIX); *c; c++)
		if (*c == '/')
			*c = '_';
}

/* Returns the process that @file names, 0 if it names none, or -1 if it cannot be read. */
static pid_t read_file(const char *file, struct stat *status)
{
	int fd = open(file, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	ssize_t len = -1;
	char data[32];

	if (fd < 0)
		return -1;
	if (!fstat(fd, status) && S_ISREG(status->st_mode))
		len = read(fd, data, sizeof(data));
	close(fd);
	return len < 0 ? -1 : tty_lock_parse(data, len);
}

/*
 * Returns whether the writer of a lock file is still there. Our own id is left for flock() to
 * judge, since a restarted daemon can have the id of the one that was killed. If the file is our
 * user's and the process is another's, the id has been used again.
 */
static bool writer_lives(pid_t pid, const struct stat *status)
{
	if (pid == getpid())
		return false;
	if (kill(pid, 0) && (errno != EPERM || status->st_uid == geteuid()))
		return false;
	return !process_is_zombie(pid);
}

static int refuse(const struct attempt *attempt, pid_t holder, const char *lock)
{
	char name[PROCESS_NAME_MAX];

	snprintf(attempt->why, attempt->why_size,
		 "%s is in use by another line or program: %s holds %s", attempt->path,
		 process_name(holder, name), lock);
	return -EBUSY;
}

static int check_file(const struct attempt *attempt, const char *file)
{
	struct stat status;
	pid_t pid = read_file(file, &status);

	if (pid > 0 ? writer_lives(pid, &status) :
		      !pid && llabs(time(NULL) - status.st_mtime) <= WRITING_S)
		return refuse(attempt, pid, file);
	return 0;
}

static int check_files(const struct attempt *attempt)
{
	int err = 0;

	for (int i = 0; i < TTY_LOCK_NAMES && !err; i++)
		err = check_file(attempt, attempt->files[i]);
	return err;
}

/* Returns 0 or an errno. Other users must be able to read the file, whatever our umask is. */
static int create_file(const char *file)
{
	int fd = open(file, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644), err = 0;

	if (fd < 0)
		return errno;
	if (fchmod(fd, 0644) || dprintf(fd, "%10d\n", getpid()) < 0) {
		err = errno;
		unlink(file);
	}
	close(fd);
	return err;
}

static int write_files(struct tty_lock *lock, const struct attempt *attempt)
{
	for (int i = 0; i < TTY_LOCK_NAMES; i++) {
		const char *file = attempt->files[i];
		int err;

		if (!*file)
			continue;
		err = create_file(file);
		/* Another program may have locked the port while we were opening it. */
		if (err == EEXIST && check_file(attempt, file))
			return -EBUSY;
		if (err == EEXIST)
			err = unlink(file) ? errno : create_file(file);
		if (!err) {
			lock->files[i] = strdup(file);
			if (lock->files[i])
				continue;
			unlink(file);
			err = ENOMEM;
		}
		/* Where the folder is missing, no other program has lock files either. */
		if (err != ENOENT && !lock->warning &&
		    asprintf(&lock->warning, "cannot write %s: %s; %s", file, strerror(err),
			     "programs that heed only lock files may take the port") < 0)
			lock->warning = NULL;
	}
	return 0;
}

static const char *open_remedy(int err)
{
	switch (err) {
	case ENOENT:
	case ENODEV:
	case ENXIO:
		return "; is it plugged in?";
	case EACCES:
		return "; check its owner and group";
	default:
		return "";
	}
}

static int open_device(const struct attempt *attempt, int access)
{
	int fd = open(attempt->path, access | O_NOCTTY | O_NONBLOCK | O_CLOEXEC), err = errno;

	if (fd >= 0)
		return fd;
	if (err == EBUSY)
		return refuse(attempt, process_with_open(attempt->device), "it exclusively");
	snprintf(attempt->why, attempt->why_size, "cannot open %s: %s%s", attempt->path,
		 strerror(err), open_remedy(err));
	return -err;
}

static int lock_device(struct tty_lock *lock, const struct attempt *attempt, int fd)
{
	char name[PROCESS_NAME_MAX];
	int ldisc, exclusive;
	pid_t other;

	if (ioctl(fd, TIOCGETD, &ldisc)) {
		snprintf(attempt->why, attempt->why_size, "%s is not a serial port", attempt->path);
		return -ENOTTY;
	}
	if (flock(fd, LOCK_EX | LOCK_NB))
		return refuse(attempt, process_with_flock(fd), "its flock");
	other = process_with_open(attempt->device);
	/* The kernel lets root open a port in spite of TIOCEXCL. */
	if (other && !ioctl(fd, TIOCGEXCL, &exclusive) && exclusive)
		return refuse(attempt, other, "it exclusively");
	if (other && asprintf(&lock->warning, "%s is also open in %s, which has not locked it; %s",
			      attempt->path, process_name(other, name),
			      "stop that program if it reads or writes the port") < 0)
		lock->warning = NULL;
	return write_files(lock, attempt);
}

int tty_lock_open(struct tty_lock *lock, const char *path, int access, char *why, size_t why_size)
{
	struct attempt attempt = { .path = path, .why = why, .why_size = why_size };
	int fd, err;

	if (!realpath(path, attempt.device))
		attempt.device[0] = '\0';
	name_file(attempt.files[0], sizeof(attempt.files[0]), attempt.device);
	if (strcmp(path, attempt.device))
		name_file(attempt.files[1], sizeof(attempt.files[1]), path);

	fd = check_files(&attempt) ?: open_device(&attempt, access);
	if (fd < 0)
		return fd;
	err = lock_device(lock, &attempt, fd);
	if (!err)
		return fd;
	tty_lock_release(lock);
	close(fd);
	return err;
}

void tty_lock_release(struct tty_lock *lock)
{
	struct stat status;

	for (int i = 0; i < TTY_LOCK_NAMES; i++) {
		if (lock->files[i] && read_file(lock->files[i], &status) == getpid())
			unlink(lock->files[i]);
		free(lock->files[i]);
	}
	free(lock->warning);
	*lock = (struct tty_lock){};
}
