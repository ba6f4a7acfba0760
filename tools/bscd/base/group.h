/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_GROUP_H
#define BSCD_GROUP_H

#include <sys/types.h>

#define GROUP_UNKNOWN ((gid_t)-1)

/* Looks a group up by name. This can wait for a directory server, so the loop must not call it. */
gid_t group_id(const char *name);

#endif
