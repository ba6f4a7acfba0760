// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "publish.h"

/*
 * No one way works everywhere: vfat has no hard links, NFS cannot rename without replacing, and
 * some FUSE file systems can do neither.
 */
int publish_file(int folder_fd, const char *partial, const char *name)
{
	struct stat existing;
	int err;

	if (!renameat2(AT_FDCWD, partial, folder_fd, name, RENAME_NOREPLACE))
		return 0;
	if (errno == EEXIST)
		return errno;
	if (!linkat(AT_FDCWD, partial, folder_fd, name, 0))
		return 0;
	if (errno != EPERM && errno != EOPNOTSUPP && errno != ENOSYS)
		return errno;

	/* The lock keeps another receiver from taking the name between the check and the rename. */
	if (flock(folder_fd, LOCK_EX))
		return errno;
	err = fstatat(folder_fd, name, &existing, AT_SYMLINK_NOFOLLOW) ? errno : EEXIST;
	if (err == ENOENT)
		err = renameat(AT_FDCWD, partial, folder_fd, name) ? errno : 0;
	flock(folder_fd, LOCK_UN);
	return err;
}
