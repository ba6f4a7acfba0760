// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>
#include <sys/sysinfo.h>

#include "base/memory.h"

#define CGROUP_ROOT "/sys/fs/cgroup"

/* Lowers *@limit to the number in the file @name of a cgroup, and of each of its ancestors. */
static void apply_limit(const char *root, const char *cgroup, const char *name, uint64_t *limit)
{
	for (int len = strlen(cgroup); len >= 0; len--) {
		char path[PATH_MAX];
		uint64_t bytes;
		FILE *file;

		if (cgroup[len] && cgroup[len] != '/')
			continue;
		snprintf(path, sizeof(path), "%s%.*s/%s", root, len, cgroup, name);
		file = fopen(path, "re");
		if (!file)
			continue;
		/* A cgroup without a limit has the word "max" there. */
		if (fscanf(file, "%" SCNu64, &bytes) == 1 && bytes < *limit)
			*limit = bytes;
		fclose(file);
	}
}

uint64_t memory_limit(void)
{
	FILE *cgroups = fopen("/proc/self/cgroup", "re");
	struct sysinfo machine = { 0 };
	char row[PATH_MAX];
	uint64_t limit;

	sysinfo(&machine);
	limit = (uint64_t)machine.totalram * machine.mem_unit;
	/* A 32-bit daemon on a large machine runs out of addresses first. */
	limit = MIN(limit, SIZE_MAX);
	if (!cgroups)
		return limit;
	while (fgets(row, sizeof(row), cgroups)) {
		const char *version_1 = strstr(row, ":memory:");

		row[strcspn(row, "\n")] = '\0';
		if (!strncmp(row, "0::", 3)) {
			apply_limit(CGROUP_ROOT, row + 3, "memory.max", &limit);
			apply_limit(CGROUP_ROOT, row + 3, "memory.high", &limit);
		} else if (version_1) {
			apply_limit(CGROUP_ROOT "/memory", version_1 + strlen(":memory:"),
				    "memory.limit_in_bytes", &limit);
		}
	}
	fclose(cgroups);
	return limit;
}
