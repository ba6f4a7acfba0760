// SPDX-License-Identifier: LGPL-2.1-or-later
#include <errno.h>
#include <stdio.h>

#include "module.h"

static int read_number(const char *path)
{
	FILE *file = fopen(path, "re");
	int number;

	if (!file)
		return -errno;
	if (fscanf(file, "%d", &number) != 1)
		number = -EINVAL;
	fclose(file);
	return number;
}

int module_family(void)
{
	return read_number("/sys/module/bsc/parameters/family");
}

int module_ldisc(void)
{
	return read_number("/sys/module/n_bsc/parameters/ldisc");
}
