// SPDX-License-Identifier: GPL-2.0
#include <grp.h>
#include <stddef.h>

#include "base/group.h"

gid_t group_id(const char *name)
{
	struct group group, *found = NULL;
	char members[65536];

	getgrnam_r(name, &group, members, sizeof(members), &found);
	return found ? found->gr_gid : GROUP_UNKNOWN;
}
