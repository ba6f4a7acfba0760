// SPDX-License-Identifier: LGPL-2.1-or-later
#include <dirent.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "printable.h"
#include "process.h"

#define PATH_SIZE	32
#define STAT_SIZE	64

/* Reads the start of /proc/PID/stat, "7 (getty) S". Returns its closing parenthesis, or NULL. */
static const char *read_stat(pid_t pid, char text[STAT_SIZE])
{
	char path[PATH_SIZE];
	FILE *file;

	snprintf(path, sizeof(path), "/proc/%d/stat", pid);
	file = fopen(path, "re");
	if (!file)
		return NULL;
	text[fread(text, 1, STAT_SIZE - 1, file)] = '\0';
	fclose(file);
	return strrchr(text, ')');
}

const char *process_name(pid_t pid, char name[PROCESS_NAME_MAX])
{
	char text[STAT_SIZE], safe[STAT_SIZE];
	const char *end = read_stat(pid, text), *start = end ? strchr(text, '(') : NULL;

	if (!pid)
		return "an unknown process";
	if (start)
		snprintf(name, PROCESS_NAME_MAX, "%s (process %d)",
			 escape(safe, sizeof(safe), start + 1, end - start - 1), pid);
	else
		snprintf(name, PROCESS_NAME_MAX, "process %d", pid);
	return name;
}

bool process_is_zombie(pid_t pid)
{
	char text[STAT_SIZE];
	const char *end = read_stat(pid, text);

	return end && !strncmp(end, ") Z", 3);
}

pid_t process_with_flock(int fd)
{
	unsigned int high, low;
	unsigned long long inode;
	struct stat status;
	pid_t pid, found = 0;
	char row[160];
	FILE *locks;

	locks = fstat(fd, &status) ? NULL : fopen("/proc/locks", "re");
	if (!locks)
		return 0;
	while (!found && fgets(row, sizeof(row), locks))
		if (sscanf(row, "%*s FLOCK %*s %*s %d %x:%x:%llu", &pid, &high, &low,
			   &inode) == 4 && makedev(high, low) == status.st_dev &&
		    inode == status.st_ino)
			found = pid;
	fclose(locks);
	return found;
}

/* The links are read and not followed, since one may lead to a file system that hangs. */
static bool has_open(pid_t pid, const char *device)
{
	bool pty = !strncmp(device, "/dev/pts/", strlen("/dev/pts/")), found = false;
	const struct dirent *entry;
	char path[PATH_SIZE];
	DIR *folder;

	snprintf(path, sizeof(path), "/proc/%d/fd", pid);
	folder = opendir(path);
	if (!folder)
		return false;
	while ((entry = readdir(folder))) {
		char target[128] = "";

		if (readlinkat(dirfd(folder), entry->d_name, target, sizeof(target) - 1) < 0)
			continue;
		if (pty && (!strcmp(target, "/dev/ptmx") || !strcmp(target, "/dev/pts/ptmx"))) {
			found = false;
			break;
		}
		found |= !strcmp(target, device);
	}
	closedir(folder);
	return found;
}

static pid_t search(const char *device)
{
	DIR *folder = opendir("/proc");
	const struct dirent *entry;
	pid_t found = 0;

	if (!folder)
		return 0;
	while (!found && (entry = readdir(folder))) {
		pid_t pid = atoi(entry->d_name);

		if (pid && pid != getpid() && has_open(pid, device))
			found = pid;
	}
	closedir(folder);
	return found;
}

/* Threads take turns, since each open folder costs 32 KiB of a heap that may never shrink. */
pid_t process_with_open(const char *device)
{
	static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
	pid_t found;

	pthread_mutex_lock(&turn);
	found = search(device);
	pthread_mutex_unlock(&turn);
	return found;
}
