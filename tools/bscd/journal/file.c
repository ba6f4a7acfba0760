// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <time.h>
#include <unistd.h>

#include "base/group.h"
#include "journal/file.h"
#include "journal/format.h"

#define PART_MAX (PATH_MAX + 64)

/* The database comes last, so that its log is never left behind under a name that is reused. */
static const char *const suffixes[] = { "-wal", "-shm", "" };

static char *part(const char *path, size_t index, char name[PART_MAX])
{
	snprintf(name, PART_MAX, "%s%s", path, suffixes[index]);
	return name;
}

static bool refuse(char *why, const char *action, const char *path)
{
	snprintf(why, LOG_TEXT_MAX, "cannot %s %.280s: %m", action, path);
	return false;
}

static bool set_access(const struct journal_file *file, gid_t gid, char *why)
{
	char name[PART_MAX];

	for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++) {
		bool failed = chmod(part(file->path, i, name), 0600);

		if (!failed && gid != GROUP_UNKNOWN)
			failed = chown(name, -1, gid) || chmod(name, 0640);
		if (failed && errno != ENOENT)
			return refuse(why, "set the group and mode of", name);
	}
	return true;
}

/* An existing file is not opened: closing it again would drop the locks of our own readers. */
static bool create(struct journal_file *file, char *why)
{
	int fd = open(file->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	char name[PART_MAX];

	if (fd < 0 && errno != EEXIST)
		return refuse(why, "make", file->path);
	if (fd >= 0) {
		close(fd);
		unlink(part(file->path, 0, name));
		file->replaces = !unlink(part(file->path, 1, name));
	}
	if (stat(file->path, &file->identity))
		return refuse(why, "find", file->path);
	if (S_ISREG(file->identity.st_mode))
		return true;
	snprintf(why, LOG_TEXT_MAX, "%.280s is not a regular file", file->path);
	return false;
}

bool file_claim(struct journal_file *file, const char *folder, char *why)
{
	snprintf(file->path, sizeof(file->path), "%s/" JOURNAL_FILE, folder);
	mkdir(folder, 0755);
	file->lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (file->lock < 0)
		return refuse(why, "open", folder);
	file->held = true;
	file->shared = false;
	file->replaces = false;

	/* A file system that has no such locks must do without. */
	if (flock(file->lock, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
		snprintf(why, LOG_TEXT_MAX, "another bscd keeps its journal in %.280s", folder);
	else if (create(file, why) && set_access(file, GROUP_UNKNOWN, why))
		return true;
	file_release(file);
	return false;
}

bool file_share(struct journal_file *file, const char *group, char *why)
{
	gid_t gid = GROUP_UNKNOWN;
	bool changed = strcmp(file->group, group);

	if (file->shared && !changed)
		return true;
	snprintf(file->group, sizeof(file->group), "%s", group);
	if (group[0])
		gid = group_id(group);
	/* The control socket reports a group that does not exist. We look again next time. */
	file->shared = gid != GROUP_UNKNOWN || !group[0];
	return set_access(file, gid, why);
}

bool file_has_moved(const struct journal_file *file)
{
	struct stat now;

	return stat(file->path, &now) || now.st_dev != file->identity.st_dev ||
	       now.st_ino != file->identity.st_ino;
}

uint64_t file_log_size(const struct journal_file *file)
{
	char name[PART_MAX];
	struct stat log;

	return stat(part(file->path, 0, name), &log) ? 0 : log.st_size;
}

bool file_set_aside(const struct journal_file *file, char *why)
{
	char aside[PATH_MAX + 48], from[PART_MAX], to[PART_MAX], stamp[32];
	time_t now = time(NULL);
	struct tm parts;

	/* An earlier file that was set aside in the same second must not be replaced. */
	do {
		strftime(stamp, sizeof(stamp), "%Y%m%d-%H%M%S", localtime_r(&now, &parts));
		snprintf(aside, sizeof(aside), "%s.damaged-%s", file->path, stamp);
		now++;
	} while (!access(aside, F_OK));

	for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++)
		if (rename(part(file->path, i, from), part(aside, i, to)) && errno != ENOENT)
			return refuse(why, "set aside the damaged", from);
	snprintf(why, LOG_TEXT_MAX, "the journal was damaged, and has been set aside as %.320s",
		 aside);
	return true;
}

void file_release(struct journal_file *file)
{
	if (file->held)
		close(file->lock);
	file->held = false;
}
