// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/job.h"
#include "base/log.h"
#include "config/saved.h"
#include "lib/alloc.h"
#include "lib/control.h"

#define FILE_NAME	"saved.conf"
#define TEMP_NAME	FILE_NAME ".new"
#define FORMAT_SECTION	"_format"
#define FORMAT_VERSION	"1"

struct saving {
	LIST_ENTRY(saving) next;
	struct job job;
	char *dir, *text;
	size_t len;
	int err;
	void (*done)(int err, void *arg);
	void *arg;
};

struct path {
	SLIST_ENTRY(path) next;
	char text[];
};

static LIST_HEAD(saving_list, saving) savings;

/*
 * Returns the path of saved.conf in memory that is never freed, since entries point at it and may
 * outlive a change of state_dir.
 */
static const char *lasting_path(const char *dir)
{
	static SLIST_HEAD(path_list, path) paths;
	size_t size = strlen(dir) + sizeof("/" FILE_NAME);
	struct path *path = zalloc(sizeof(*path) + size), *known;

	snprintf(path->text, size, "%s/" FILE_NAME, dir);
	SLIST_FOREACH(known, &paths, next) {
		if (!strcmp(known->text, path->text)) {
			free(path);
			return known->text;
		}
	}
	SLIST_INSERT_HEAD(&paths, path, next);
	return path->text;
}

const char *saved_folder(const struct config *config)
{
	const struct config_section *section = config_find(config, CONFIG_GLOBAL);
	const struct config_entry *entry = section ? config_entry(section, "state_dir") : NULL;

	if (entry && entry->value)
		return entry->value;
	return getenv("STATE_DIRECTORY") ?: STATE_FOLDER;
}

bool saved_read(const char *dir, struct config *saved, struct config_errors *errors)
{
	const char *path = lasting_path(dir);
	const struct config_entry *version;
	struct config_section *format;

	if (access(path, F_OK) && (errno == ENOENT || errno == ENOTDIR))
		return true;
	if (!config_read(saved, path, errors))
		return false;
	format = config_find(saved, FORMAT_SECTION);
	version = format ? config_entry(format, "version") : NULL;
	if (!version || !version->value || strcmp(version->value, FORMAT_VERSION)) {
		config_error(errors, version ? version->origin : (struct config_origin){ path, 1 },
			     "expected version = " FORMAT_VERSION " in [" FORMAT_SECTION "]");
		return false;
	}
	config_remove(saved, format);
	return true;
}

static int write_file(int dir, const char *text, size_t len)
{
	int fd = openat(dir, TEMP_NAME, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC,
			0644);
	int err = 0;

	if (fd < 0)
		return errno;
	while (len && !err) {
		ssize_t written = write(fd, text, len);

		if (written < 0) {
			err = errno;
		} else {
			text += written;
			len -= written;
		}
	}
	if (!err && (fsync(fd) || renameat(dir, TEMP_NAME, dir, FILE_NAME) || fsync(dir)))
		err = errno;
	close(fd);
	if (err)
		unlinkat(dir, TEMP_NAME, 0);
	return err;
}

static void save_work(struct job *job)
{
	struct saving *saving = container_of(job, struct saving, job);
	int dir;

	mkdir(saving->dir, 0755);
	dir = open(saving->dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (dir < 0) {
		saving->err = errno;
		return;
	}
	saving->err = write_file(dir, saving->text, saving->len);
	close(dir);
}

static void save_done(struct job *job)
{
	struct saving *saving = container_of(job, struct saving, job);

	LIST_REMOVE(saving, next);
	if (saving->err)
		log_message(NULL, LEVEL_ERROR, "cannot save the settings in %s: %s", saving->dir,
			    strerror(saving->err));
	else
		log_message(NULL, LEVEL_INFO, "saved the settings in %s/" FILE_NAME, saving->dir);
	if (saving->done)
		saving->done(saving->err, saving->arg);
	free(saving->dir);
	free(saving->text);
	free(saving);
}

void saved_write(const char *dir, const struct config *saved, void (*done)(int err, void *arg),
		 void *arg)
{
	struct saving *saving = zalloc(sizeof(*saving));
	FILE *out = must(open_memstream(&saving->text, &saving->len));

	fputs("# Written by bscd. These settings override its configuration file;\n"
	      "# delete this file and reload to drop them.\n\n"
	      "[" FORMAT_SECTION "]\nversion = " FORMAT_VERSION "\n", out);
	config_write(saved, out);
	must(fclose(out) ? NULL : saving->text);

	saving->dir = must_strdup(dir);
	saving->done = done;
	saving->arg = arg;
	saving->job.work = save_work;
	saving->job.done = save_done;
	saving->job.queue = FILE_NAME;
	saving->job.awaited = true;
	LIST_INSERT_HEAD(&savings, saving, next);
	job_start(&saving->job);
}

void saved_forget(const void *arg)
{
	struct saving *saving;

	LIST_FOREACH(saving, &savings, next)
		if (saving->arg == arg)
			saving->done = NULL;
}

bool saved_busy(void)
{
	return !LIST_EMPTY(&savings);
}
