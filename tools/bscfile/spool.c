// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/publish.h"
#include "spool.h"
#include "ui/stored_name.h"

#define HIDDEN_NAME	".incomplete-XXXXXX"
#define NUMBER_DIGITS	9

static bool is_output(const struct spool *spool)
{
	return !spool->folder && !strcmp(spool->path, "-");
}

const char *spool_name(const struct spool *spool)
{
	return is_output(spool) ? "standard output" : spool->folder ?: spool->path;
}

/* Sets @target, unless the path is a device or a pipe, which a rename must not replace. */
static int find_target(struct spool *spool, mode_t *mode)
{
	struct stat st;

	if (stat(spool->path, &st)) {
		if (errno != ENOENT || !*spool->path)
			return -errno;
		spool->target = must_strdup(spool->path);
		return 0;
	}
	if (S_ISDIR(st.st_mode))
		return -EISDIR;
	if (access(spool->path, W_OK))
		return -errno;
	if (!S_ISREG(st.st_mode))
		return 0;
	*mode = st.st_mode & ACCESSPERMS;
	spool->target = realpath(spool->path, NULL);
	return spool->target ? 0 : -errno;
}

static char *hidden_name(const struct spool *spool)
{
	char *target = must_strdup(spool->target ?: ""), *name;
	const char *folder = spool->target ? dirname(target) : spool->folder;

	if (spool->target && spool->target[strlen(spool->target) - 1] == '/')
		folder = spool->target;
	if (asprintf(&name, "%s/" HIDDEN_NAME, folder ?: getenv("TMPDIR") ?: P_tmpdir) < 0)
		must(NULL);
	free(target);
	return name;
}

int spool_open(struct spool *spool)
{
	mode_t mask = umask(0), mode = DEFFILEMODE & ~mask;
	int err, fd;

	umask(mask);
	err = spool->folder || is_output(spool) ? 0 : find_target(spool, &mode);
	if (err)
		return err;
	spool->hidden = hidden_name(spool);
	fd = mkostemp(spool->hidden, O_CLOEXEC);
	if (fd < 0) {
		err = -errno;
		spool_close(spool, true);
		return err;
	}
	/* A copy among the temporary files stays private. Some file systems have no modes. */
	if (spool->folder || spool->target)
		fchmod(fd, mode);
	spool->out = must(fdopen(fd, "w+"));
	return 0;
}

static int flush(FILE *out, bool durably)
{
	if (fflush(out) || ferror(out) || (durably && fsync(fileno(out)) && errno != EINVAL))
		return -(errno ?: EIO);
	return 0;
}

int spool_flush(struct spool *spool, bool durably)
{
	return flush(spool->out, durably);
}

/* Returns @byte, or "?" for a control character that could command a terminal. @in is UTF-8. */
static int harmless(int byte, FILE *in)
{
	int next;

	if (byte == 0xc2) {
		next = getc(in);
		if (next >= 0x80 && next < 0xa0)
			return '?';
		ungetc(next, in);
	}
	return byte == 0x7f || (byte < ' ' && !(byte && strchr("\t\n\f\r", byte))) ? '?' : byte;
}

static int copy_out(struct spool *spool)
{
	FILE *out = is_output(spool) ? stdout : fopen(spool->path, "we");
	bool terminal;
	int byte, err;

	if (!out)
		return -errno;
	terminal = isatty(fileno(out));
	rewind(spool->out);
	while (!ferror(out) && (byte = getc(spool->out)) != EOF)
		putc(terminal ? harmless(byte, spool->out) : byte, out);
	err = ferror(spool->out) ? -EIO : flush(out, true);
	if (out != stdout)
		fclose(out);
	return err;
}

/* Numbers go on from the highest in the folder, so that they give the order of arrival. */
static unsigned long highest_number(DIR *folder)
{
	unsigned long highest = 0;

	for (struct dirent *entry; (entry = readdir(folder));) {
		size_t digits = strspn(entry->d_name, "0123456789");

		if (digits <= NUMBER_DIGITS && entry->d_name[digits] == '.' &&
		    strtoul(entry->d_name, NULL, 10) > highest)
			highest = strtoul(entry->d_name, NULL, 10);
	}
	return highest;
}

static int sync_folder(int fd)
{
	return fsync(fd) && errno != EINVAL ? -errno : 0;
}

static int publish_numbered(struct spool *spool, const char *suffix)
{
	static unsigned long number;
	DIR *folder = opendir(spool->folder);
	char name[32];
	int err = -EEXIST;

	if (!folder)
		return -errno;
	number = number ?: highest_number(folder);
	while (err == -EEXIST) {
		snprintf(name, sizeof(name), "%06lu.%s", ++number, suffix);
		err = -publish_file(dirfd(folder), spool->hidden, name);
	}
	if (!err) {
		print_stored_name(spool->folder, name);
		err = sync_folder(dirfd(folder));
	}
	closedir(folder);
	return err;
}

static int replace_target(struct spool *spool)
{
	int fd, err;

	if (rename(spool->hidden, spool->target))
		return -errno;
	fd = open(dirname(spool->target), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	/* A folder that may be written but not read cannot be synchronised. */
	if (fd < 0)
		return 0;
	err = sync_folder(fd);
	close(fd);
	return err;
}

int spool_publish(struct spool *spool, const char *suffix)
{
	if (spool->folder)
		return publish_numbered(spool, suffix);
	return spool->target ? replace_target(spool) : copy_out(spool);
}

void spool_close(struct spool *spool, bool keep)
{
	if (spool->out) {
		fclose(spool->out);
		if (!keep)
			unlink(spool->hidden);
	}
	free(spool->hidden);
	free(spool->target);
	*spool = (struct spool){ spool->folder, spool->path };
}
