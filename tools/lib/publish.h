/* SPDX-License-Identifier: GPL-2.0 */
/* A file is written under a temporary name and then published, so that readers see it whole. */
#ifndef BSC_LIB_PUBLISH_H
#define BSC_LIB_PUBLISH_H

/*
 * Gives the file @partial its real @name in the folder, unless that is taken. Returns 0 or an
 * errno. The old name may remain, and the caller removes it.
 */
int publish_file(int folder_fd, const char *partial, const char *name);

#endif
